#include "io/vtu_file.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "agipc/core/error.hpp"
#include "io/base64.hpp"
#include "io/decompress.hpp"
#include "io/files.hpp"
#include "io/scanner.hpp"

namespace agipc::detail {
namespace {

using std::string_view;

NumberType number_type(const std::string& label, string_view name, bool big_endian) {
  for (const int bits : {8, 16, 32, 64}) {
    if (name == fmt::format("Int{}", bits)) return {NumberType::kSigned, bits / 8, big_endian};
    if (name == fmt::format("UInt{}", bits)) return {NumberType::kUnsigned, bits / 8, big_endian};
    if (name == fmt::format("Float{}", bits) && bits >= 32) {
      return {NumberType::kReal, bits / 8, big_endian};
    }
  }
  throw InputError(fmt::format("{}: unknown type \"{}\"", label, printable(name)));
}

}  // namespace

VtuFile::VtuFile(std::string name, std::string bytes) : name_(std::move(name)) {
  std::string text = decode_text(std::move(bytes));
  // Raw appended data is not XML, so it is cut out before the parser sees it.
  if (const std::size_t tag = text.find("<AppendedData"); tag != std::string::npos) {
    const std::size_t start = text.find('_', tag), end = text.rfind("</AppendedData>");
    if (end == std::string::npos || start >= end) {
      throw InputError(name_ + ": the appended data does not end; the file may be cut short");
    }
    appended_ = text.substr(start + 1, end - start - 1);
    text.erase(start, end - start);
  }
  const pugi::xml_parse_result parsed =
      document_.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!parsed) {
    const auto line =
        1 +
        std::count(text.begin(), text.begin() + std::min(parsed.offset, std::ssize(text)), '\n');
    throw InputError(fmt::format("{}: line {}: {}", name_, line, parsed.description()));
  }
  if (!grid()) throw InputError(name_ + ": the file holds no UnstructuredGrid");
  const pugi::xml_node root = document_.child("VTKFile");
  compressor_ = root.attribute("compressor").value();

  big_endian_ = string_view(root.attribute("byte_order").value()) == "BigEndian";
  header_bytes_ = string_view(root.attribute("header_type").value()) == "UInt64" ? 8 : 4;
  appended_is_raw_ = string_view(root.child("AppendedData").attribute("encoding").value()) == "raw";
}

std::string VtuFile::payload(pugi::xml_node array, const std::string& label,
                             std::size_t bytes) const {
  const bool appended = string_view(array.attribute("format").value()) == "appended";
  string_view data = array.text().get();
  if (appended) {
    const std::size_t offset = array.attribute("offset").as_ullong();
    // Compression and base64 together cannot double an array, so this holds all of it.
    data = string_view(appended_).substr(std::min(offset, appended_.size()), 2 * bytes + 4096);
  }
  const std::string decoded = appended && appended_is_raw_ ? std::string() : from_base64(data);
  if (!appended || !appended_is_raw_) data = decoded;
  Scanner in(label, data);
  const NumberType size{NumberType::kUnsigned, header_bytes_, big_endian_};
  const auto take = [&](int length) {
    in.skip_bytes(length);
    return data.substr(data.size() - in.remaining() - length, length);
  };
  if (compressor_.empty()) return std::string(take(in.count(size)));
  const bool is_lz4 = compressor_ == "vtkLZ4DataCompressor";
  if (!is_lz4 && compressor_ != "vtkZLibDataCompressor") {
    throw InputError(fmt::format("{}: {} is not supported; save with zlib, LZ4 or no compression",
                                 name_, printable(compressor_)));
  }

  const int blocks = in.count(size);
  in.skip_numbers(2, size);
  std::vector<int> lengths;
  for (int block = 0; block < blocks; ++block) lengths.push_back(in.count(size));
  std::string out;
  for (const int length : lengths) {
    if (!(is_lz4 ? append_lz4_block : append_zlib_block)(take(length), bytes, out)) {
      in.fail("the compressed data is damaged, or longer than the Piece says");
    }
  }

  return out;
}

std::vector<double> VtuFile::values(pugi::xml_node parent, const char* name,
                                    long long count) const {
  const std::string label = fmt::format("{}: array {}", name_, name != nullptr ? name : "Points");
  const pugi::xml_node array = name != nullptr
                                   ? parent.find_child_by_attribute("DataArray", "Name", name)
                                   : parent.child("DataArray");
  if (count == 0) return {};
  if (!array) throw InputError(label + " is missing");
  if (count < 0 || count > 400'000'000) throw InputError(label + " is beyond the size limit");
  const bool is_text = string_view(array.attribute("format").as_string("ascii")) == "ascii";
  const NumberType type =
      is_text ? kText : number_type(label, array.attribute("type").value(), big_endian_);
  const std::string data = is_text ? array.text().get() : payload(array, label, count * type.bytes);
  Scanner in(label, data);
  std::vector<double> result;
  for (long long i = 0; i < count; ++i) result.push_back(in.real(type));
  if (is_text ? !in.at_end() : in.remaining() > 0) in.fail("it is longer than the Piece says");
  return result;
}

}  // namespace agipc::detail
