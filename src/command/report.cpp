#include "command/report.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/base64.hpp"
#include "io/files.hpp"
#include "io/vtu_file.hpp"

namespace agipc::command {
namespace {

using detail::Json;

constexpr int kMaxRows = 2000, kMaxNames = 200;
// Bytes in the page, after base64.
constexpr double kBytesPerIndex = 16.0 / 3, kBytesPerVertex = 12, kBytesPerFrame = 300;

template <class T>
std::string encoded(const std::vector<T>& items) {
  return detail::to_base64(detail::bytes_of(items));
}

/// What is drawn: the outside of each body, on the vertices that it needs.
struct Outside {
  std::vector<int> vertices, bodies, triangles, glass, segments;

  double fixed_bytes() const {
    return kBytesPerIndex *
           static_cast<double>(bodies.size() + triangles.size() + glass.size() + segments.size());
  }
  double frame_bytes() const {
    return kBytesPerVertex * static_cast<double>(vertices.size()) + kBytesPerFrame;
  }
};

/// With every `stride`-th cell.
Outside outside_of(const Simulator& simulator, int stride) {
  Outside outside;
  long long seen = 0;
  for (int b = 0; b < std::ssize(simulator.scene().bodies); ++b) {
    const Body& body = simulator.scene().bodies[b];
    const VertexRange range = simulator.vertices_of(b);
    std::vector<int> drawn(range.count, -1);
    const auto add = [&](const auto& cells, std::vector<int>& indices) {
      for (const auto& cell : cells) {
        if (seen++ % stride != 0) continue;
        for (const int v : cell) {
          if (drawn[v] < 0) {
            drawn[v] = static_cast<int>(outside.vertices.size());
            outside.vertices.push_back(range.first + v);
            outside.bodies.push_back(b);
          }
          indices.push_back(drawn[v]);
        }
      }
    };
    std::vector<int>& faces = body.type == BodyType::obstacle ? outside.glass : outside.triangles;
    add(detail::boundary_faces(body.mesh.tets, range.count), faces);
    add(body.mesh.triangles, faces);
    add(body.mesh.segments, outside.segments);
  }
  return outside;
}

/// Each vertex's magnitude as a byte, on a square-root scale up to the largest.
Json magnitudes(const std::vector<double>& vectors, const Outside& outside) {
  std::vector<double> sizes;
  for (const std::size_t v : outside.vertices) {
    sizes.push_back(norm({vectors[3 * v], vectors[3 * v + 1], vectors[3 * v + 2]}));
  }
  const double largest = sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end());
  std::vector<std::uint8_t> bytes;
  for (const double size : sizes)
    bytes.push_back(largest > 0 ? lround(255 * sqrt(size / largest)) : 0);
  return {{"largest", largest}, {"values", encoded(bytes)}};
}

/// 0 for a scripted vertex, 1 for one on its own, and a hash of the aggregate otherwise.
std::string aggregate_colors(const std::vector<double>& aggregates, const Outside& outside) {
  std::vector<int> sizes(aggregates.size() + 1), first(sizes.size());
  const auto slot = [&](int v) {
    return static_cast<std::size_t>(aggregates[v] + 1) % sizes.size();
  };
  for (int v = 0; v < std::ssize(aggregates); ++v) {
    if (sizes[slot(v)]++ == 0) first[slot(v)] = v;
  }
  std::vector<std::uint8_t> colors;
  for (const int v : outside.vertices) {
    const std::uint32_t hash = static_cast<std::uint32_t>(first[slot(v)]) * 2654435761U >> 16;
    colors.push_back(aggregates[v] < 0 ? 0 : sizes[slot(v)] == 1 ? 1 : 2 + hash % 254);
  }
  return encoded(colors);
}

Json frame_data(const FrameFile& frame, long long vertices, const Outside& outside) {
  const detail::VtuFile file(frame.path.string(), detail::read_file(frame.path));
  const pugi::xml_node piece = file.grid().child("Piece"), data = piece.child("PointData");
  const std::vector<double> x = file.values(piece.child("Points"), nullptr, 3 * vertices);
  const auto point = [&](std::size_t v) { return Vec3{x[3 * v], x[3 * v + 1], x[3 * v + 2]}; };
  detail::Bounds box = detail::Bounds::none();
  for (const int v : outside.vertices) box = box + detail::Bounds::of(point(v));
  const Vec3 size = box.high - box.low;
  std::vector<std::uint16_t> positions;
  for (const int v : outside.vertices) {
    for (int k = 0; k < 3; ++k) {
      positions.push_back(size[k] > 0 ? lround(65535 * (point(v)[k] - box.low[k]) / size[k]) : 0);
    }
  }
  return {{"step", frame.step},
          {"low", box.low.items},
          {"size", size.items},
          {"positions", encoded(positions)},
          {"aggregate", aggregate_colors(file.values(data, "aggregate", vertices), outside)},
          {"speed", magnitudes(file.values(data, "velocity", 3 * vertices), outside)},
          {"force", magnitudes(file.values(data, "contact_force", 3 * vertices), outside)}};
}

/// `kept` indices below `count`, evenly spread, with the last among them.
std::vector<std::size_t> spread(std::size_t count, std::size_t kept) {
  kept = std::min(kept, count);
  std::vector<std::size_t> indices;
  for (std::size_t i = 0; i < kept; ++i) {
    indices.push_back(kept == 1 ? count - 1 : i * (count - 1) / (kept - 1));
  }
  return indices;
}

/// JSON that cannot close its script element, whatever a body is called.
std::string script_safe(const Json& data) {
  std::string safe;
  for (const char c : data.dump(-1, ' ', true, Json::error_handler_t::replace)) {
    if (c == '<') {
      safe += "\\u003c";
    } else {
      safe += c;
    }
  }
  return safe;
}

}  // namespace

std::string render_report(const std::string& title, const Simulator& simulator,
                          const std::vector<FrameFile>& frames, const StepTable::Columns& rows,
                          const Json& summary, double budget) {
  Json thinned = Json::array();
  int stride = 1;
  Outside outside = outside_of(simulator, stride);
  while (outside.fixed_bytes() + 4 * outside.frame_bytes() > budget && stride < 1 << 20) {
    outside = outside_of(simulator, stride *= 2);
  }
  if (stride > 1) thinned.push_back(fmt::format("1 in {} surface cells", stride));

  Json data{
      {"title", title}, {"summary", summary}, {"frames", Json::array()}, {"names", Json::array()}};
  const double room = std::max((budget - outside.fixed_bytes()) / outside.frame_bytes(), 1.0);
  for (const std::size_t f : spread(frames.size(), static_cast<std::size_t>(room))) {
    data["frames"].push_back(frame_data(frames[f], std::ssize(simulator.masses()), outside));
  }
  if (data["frames"].size() < frames.size()) {
    thinned.push_back(fmt::format("{} of {} frames", data["frames"].size(), frames.size()));
  }
  const std::size_t steps = rows["step"].size();
  if (steps > kMaxRows)
    thinned.push_back(fmt::format("{} of {} steps in the plots", kMaxRows, steps));
  for (const std::string& name : rows.names) {
    Json& column = data["columns"][name] = Json::array();
    for (const std::size_t row : spread(steps, kMaxRows)) column.push_back(rows[name][row]);
  }
  const std::vector<Body>& bodies = simulator.scene().bodies;
  for (int b = 0; b < std::min<int>(kMaxNames, static_cast<int>(bodies.size())); ++b) {
    data["names"].push_back(bodies[b].name.empty() ? fmt::format("body {}", b)
                                                   : bodies[b].name.substr(0, 200));
  }
  data["body_count"] = bodies.size();
  data["thinned"] = thinned;
  data["bodies"] = encoded(outside.bodies);
  data["triangles"] = encoded(outside.triangles);
  data["glass"] = encoded(outside.glass);
  data["segments"] = encoded(outside.segments);

  constexpr std::string_view kMarker = "/*DATA*/";
  std::string page = kReportPage;
  return page.replace(page.find(kMarker), kMarker.size(), script_safe(data));
}

}  // namespace agipc::command
