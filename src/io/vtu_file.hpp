// The arrays of a VTK XML file: text, base64 or raw, inline or appended, plain or zlib.
#pragma once

#include <pugixml.hpp>
#include <string>
#include <vector>

namespace agipc::detail {

class VtuFile {
 public:
  /// Throws `InputError` unless the bytes are an unstructured grid.
  VtuFile(std::string name, std::string bytes);

  pugi::xml_node grid() const { return document_.child("VTKFile").child("UnstructuredGrid"); }

  /// Exactly `count` finite values of the array with this name under `parent`; any name if null.
  std::vector<double> values(pugi::xml_node parent, const char* name, long long count) const;

 private:
  std::string payload(pugi::xml_node array, const std::string& label, std::size_t bytes) const;

  std::string name_;
  std::string appended_, compressor_;
  bool appended_is_raw_ = false, big_endian_ = false;
  int header_bytes_ = 4;
  pugi::xml_document document_;
};

}  // namespace agipc::detail
