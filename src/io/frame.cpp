// Writes a VTU file with inline base64 arrays, which every VTK reader takes.
#include <fmt/format.h>
#include <zlib.h>

#include "agipc/io/output.hpp"
#include "io/base64.hpp"
#include "io/files.hpp"
#include "sim/model/yields.hpp"

namespace agipc {
namespace {

using detail::bytes_of;

/// Appends a zlib stream, and returns its length.
std::size_t deflate_onto(std::string_view bytes, int strategy, std::string& packed) {
  const std::size_t before = packed.size();
  packed.resize(before + compressBound(bytes.size()));
  z_stream stream{};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS, 8, strategy) != Z_OK)
    throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = static_cast<uInt>(bytes.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data() + before);
  stream.avail_out = static_cast<uInt>(packed.size() - before);
  const int status = deflate(&stream, Z_FINISH);
  deflateEnd(&stream);
  if (status != Z_STREAM_END) throw OutputError("zlib could not compress a frame");
  packed.resize(packed.size() - stream.avail_out);
  return packed.size() - before;
}

std::string compressed_base64(std::string_view bytes, int strategy) {
  constexpr std::size_t kBlock = 1 << 20;
  std::vector<std::uint64_t> header{(bytes.size() + kBlock - 1) / kBlock, kBlock,
                                    bytes.size() % kBlock};
  if (header[0] > 0 && header[2] == 0) header[2] = kBlock;
  std::string packed;
  for (std::size_t at = 0; at < bytes.size(); at += kBlock) {
    header.push_back(deflate_onto(bytes.substr(at, kBlock), strategy, packed));
  }
  return detail::to_base64(bytes_of(header)) + detail::to_base64(packed);
}

template <class T>
std::string data_array(const char* name, const char* type, const std::vector<T>& values) {
  // Vectors seldom repeat but for runs of zeros, and looking for more takes twice the time.
  constexpr bool kVectors = std::is_same_v<T, Vec3>;
  return fmt::format("<DataArray type=\"{}\" Name=\"{}\"{} format=\"binary\">{}</DataArray>\n",
                     type, name, kVectors ? " NumberOfComponents=\"3\"" : "",
                     compressed_base64(bytes_of(values), kVectors ? Z_RLE : Z_DEFAULT_STRATEGY));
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

FrameWriter::FrameWriter(const Simulator& simulator) : simulator_(&simulator) {
  VtkCells cells;
  cells.add(simulator, &Mesh::tets, 10);
  cells.add(simulator, &Mesh::triangles, 5);
  cells.add(simulator, &Mesh::segments, 3);
  std::vector<int> bodies;
  for (int b = 0; b < std::ssize(simulator.scene().bodies); ++b) {
    bodies.insert(bodies.end(), simulator.vertices_of(b).count, b);
  }
  before_points_ = fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" "
      "byte_order=\"LittleEndian\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n"
      "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n",
      bodies.size(), cells.types.size());
  after_points_ = "<Cells>\n" + data_array("connectivity", "Int32", cells.corners) +
                  data_array("offsets", "Int32", cells.ends) +
                  data_array("types", "UInt8", cells.types) + "</Cells>\n<PointData>\n" +
                  data_array("body", "Int32", bodies) +
                  data_array("mass", "Float64", simulator.masses());
}

std::function<void()> FrameWriter::capture(const std::filesystem::path& path) const {
  const Simulator& s = *simulator_;
  // Elsewhere the stress follows from the positions.
  return [this, path, x = s.positions(), v = s.velocities(), nodes = s.aggregates(),
          forces = s.contact_forces(),
          stress = detail::has_plastic_solids(s.scene()) ? s.stresses() : std::vector<double>()] {
    detail::write_file(path, before_points_ + "<Points>\n" + data_array("Points", "Float64", x) +
                                 "</Points>\n" + after_points_ +
                                 data_array("velocity", "Float64", v) +
                                 data_array("aggregate", "Int32", nodes) +
                                 data_array("contact_force", "Float64", forces) +
                                 (stress.empty() ? "" : data_array("stress", "Float64", stress)) +
                                 "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
  };
}

void FrameWriter::write(const std::filesystem::path& path) const { capture(path)(); }

void write_frame(const std::filesystem::path& path, const Simulator& simulator) {
  FrameWriter(simulator).write(path);
}

}  // namespace agipc
