// Writes a VTU file with inline base64 arrays, which every VTK reader takes.
#include <fmt/format.h>
#include <zlib.h>

#include "agipc/io/output.hpp"
#include "io/base64.hpp"
#include "io/files.hpp"

namespace agipc {
namespace {

using detail::bytes_of;

std::string compressed_base64(std::string_view bytes) {
  constexpr std::size_t kBlock = 1 << 20;
  std::vector<std::uint64_t> header{(bytes.size() + kBlock - 1) / kBlock, kBlock,
                                    bytes.size() % kBlock};
  if (header[0] > 0 && header[2] == 0) header[2] = kBlock;
  std::string packed, block(compressBound(std::min(kBlock, bytes.size())), '\0');
  for (std::size_t at = 0; at < bytes.size(); at += kBlock) {
    uLongf size = block.size();
    if (compress2(reinterpret_cast<Bytef*>(block.data()), &size,
                  reinterpret_cast<const Bytef*>(bytes.data() + at),
                  std::min(kBlock, bytes.size() - at), Z_BEST_SPEED) != Z_OK) {
      throw std::bad_alloc();
    }
    header.push_back(size);
    packed.append(block, 0, size);
  }
  return detail::to_base64(bytes_of(header)) + detail::to_base64(packed);
}

template <class T>
std::string data_array(const char* name, const char* type, const std::vector<T>& values) {
  return fmt::format("<DataArray type=\"{}\" Name=\"{}\"{} format=\"binary\">{}</DataArray>\n",
                     type, name, std::is_same_v<T, Vec3> ? " NumberOfComponents=\"3\"" : "",
                     compressed_base64(bytes_of(values)));
}

struct VtkCells {
  std::vector<int> corners, ends;
  std::vector<std::uint8_t> types;

  template <int N>
  void add(const Simulator& simulator, std::vector<Cell<N>> Mesh::*cells, std::uint8_t type) {
    for (int b = 0; b < std::ssize(simulator.scene().bodies); ++b) {
      const int first = simulator.vertices_of(b).first;
      for (const Cell<N>& cell : simulator.scene().bodies[b].mesh.*cells) {
        for (const int v : cell) corners.push_back(first + v);
        ends.push_back(static_cast<int>(corners.size()));
        types.push_back(type);
      }
    }
  }
};

}  // namespace

void write_frame(const std::filesystem::path& path, const Simulator& simulator) {
  VtkCells cells;
  cells.add(simulator, &Mesh::tets, 10);
  cells.add(simulator, &Mesh::triangles, 5);
  cells.add(simulator, &Mesh::segments, 3);
  std::vector<int> bodies;
  for (int b = 0; b < std::ssize(simulator.scene().bodies); ++b) {
    bodies.insert(bodies.end(), simulator.vertices_of(b).count, b);
  }
  std::string out = fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
      "byte_order=\"LittleEndian\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n"
      "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n",
      bodies.size(), cells.types.size());
  out += "<Points>\n" + data_array("Points", "Float64", simulator.positions()) + "</Points>\n";
  out += "<Cells>\n" + data_array("connectivity", "Int32", cells.corners) +
         data_array("offsets", "Int32", cells.ends) + data_array("types", "UInt8", cells.types) +
         "</Cells>\n";
  out += "<PointData>\n" + data_array("body", "Int32", bodies) +
         data_array("velocity", "Float64", simulator.velocities()) +
         data_array("mass", "Float64", simulator.masses()) +
         data_array("aggregate", "Int32", simulator.aggregates()) +
         data_array("contact_force", "Float64", simulator.contact_forces()) + "</PointData>\n";
  detail::write_file(path, out + "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}

}  // namespace agipc
