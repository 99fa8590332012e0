#include "command/report.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "command/outside.hpp"
#include "io/base64.hpp"
#include "io/files.hpp"
#include "io/mesh/paints.hpp"
#include "io/vtu_file.hpp"
#include "sim/stress.hpp"

namespace agipc::command {
namespace {

using detail::Json;

constexpr int kMaxRows = 2000, kMaxNames = 200;
// Bytes in the page, after base64.
constexpr double kBytesPerIndex = 16.0 / 3, kBytesPerVertex = 40.0 / 3, kBytesPerFrame = 500;

template <class T>
std::string encoded(const std::vector<T>& items) {
  return detail::to_base64(detail::bytes_of(items));
}

double fixed_bytes(const Outside& o) {
  const std::size_t of_textures = o.uvs.empty() ? 0 : o.uvs.size() + o.shading.size();
  return kBytesPerIndex * static_cast<double>(o.bodies.size() + o.triangles.size() +
                                              o.glass.size() + o.segments.size() + of_textures);
}

double frame_bytes(const Outside& outside) {
  return kBytesPerVertex * static_cast<double>(outside.vertices.size()) + kBytesPerFrame;
}

/// Adds "coats" and "images", as many of those as fit in `room`. Returns the bytes that they take.
double add_coats(const Outside& outside, double room, Json& data, Json& thinned) {
  std::map<Image, int> numbers{{nullptr, -1}};
  double used = 0;
  data["coats"] = data["images"] = Json::array();
  for (const auto& [first, count, paint] : outside.coats) {
    const Image image = outside.uvs.empty() ? nullptr : paint->texture;
    const auto [entry, is_new] = numbers.emplace(image, -1);
    const double size = is_new ? kBytesPerIndex / 4 * static_cast<double>(image->size()) : 0;
    if (is_new && used + size <= room) {
      used += size;
      entry->second = static_cast<int>(data["images"].size());
      data["images"].push_back(fmt::format("data:image/{};base64,{}", detail::image_kind(*image),
                                           detail::to_base64(*image)));
    }
    // With its image left out, a paint would only be white.
    if (!image || entry->second >= 0)
      data["coats"].push_back({first, count, paint->color.items, entry->second});
  }
  if (data["images"].size() + 1 < numbers.size())
    thinned.push_back(fmt::format("{} of {} textures", data["images"].size(), numbers.size() - 1));
  return used;
}

/// Each as a byte, on a square-root scale up to the largest.
Json scaled(const std::vector<double>& sizes) {
  const double largest = sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end());
  std::vector<std::uint8_t> bytes;
  for (const double size : sizes)
    bytes.push_back(largest > 0 ? lround(255 * sqrt(size / largest)) : 0);
  return {{"largest", largest}, {"values", encoded(bytes)}};
}

Json magnitudes(const std::vector<double>& vectors, const Outside& outside) {
  std::vector<double> sizes;
  for (const std::size_t v : outside.vertices) {
    sizes.push_back(norm({vectors[3 * v], vectors[3 * v + 1], vectors[3 * v + 2]}));
  }
  return scaled(sizes);
}

Json stored_stresses(const std::vector<double>& values, const Outside& outside) {
  std::vector<double> sizes;
  for (const int v : outside.vertices) sizes.push_back(values[v]);
  return scaled(sizes);
}

Json stresses(const Simulator& simulator, Span<const Vec3> x, const Outside& outside) {
  std::vector<Flag> wanted(x.size(), 0);
  for (const int v : outside.vertices) wanted[v] = 1;
  std::vector<double> of_body, sizes;
  for (std::size_t i = 0; i < outside.vertices.size(); ++i) {
    const int b = outside.bodies[i];
    const auto [first, count] = simulator.vertices_of(b);
    if (i == 0 || b != outside.bodies[i - 1]) {
      of_body = detail::body_stresses(simulator.scene().bodies[b], x.subspan(first, count),
                                      Span<const Flag>(wanted).subspan(first, count));
    }
    sizes.push_back(of_body[outside.vertices[i] - first]);
  }
  return scaled(sizes);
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

Json frame_data(const FrameFile& frame, const Simulator& simulator, const Outside& outside) {
  const long long vertices = std::ssize(simulator.masses());
  const detail::VtuFile file(frame.path.string(), detail::read_file(frame.path));
  const pugi::xml_node piece = file.grid().child("Piece"), data = piece.child("PointData");
  const std::vector<double> x = file.values(piece.child("Points"), nullptr, 3 * vertices);
  const Span<const Vec3> points(reinterpret_cast<const Vec3*>(x.data()),
                                static_cast<int>(vertices));
  detail::Bounds box = detail::Bounds::none(), simulated = box;
  std::vector<Vec3> drawn;
  for (const Anchor& anchor : outside.anchors) {
    const detail::Bounds place = detail::Bounds::of(drawn.emplace_back(anchor.at(points)));
    box = box + place;
    if (simulator.masses()[anchor.vertices[0]] != 0) simulated = simulated + place;
  }
  const Vec3 size = box.high - box.low;
  std::vector<std::uint16_t> positions;
  for (const Vec3& point : drawn) {
    for (int k = 0; k < 3; ++k) {
      positions.push_back(size[k] > 0 ? lround(65535 * (point[k] - box.low[k]) / size[k]) : 0);
    }
  }
  return {{"step", frame.step},
          {"low", box.low.items},
          {"size", size.items},
          {"bodies", {simulated.low.items, simulated.high.items}},
          {"stress", data.find_child_by_attribute("DataArray", "Name", "stress")
                         ? stored_stresses(file.values(data, "stress", vertices), outside)
                         : stresses(simulator, points, outside)},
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
  const std::vector<detail::ShownSurface> surfaces = detail::shown_surfaces(simulator.scene());
  Outside outside(simulator, surfaces, stride);
  while (fixed_bytes(outside) + 4 * frame_bytes(outside) > budget && stride < 1 << 20) {
    outside = Outside(simulator, surfaces, stride *= 2);
  }
  if (stride > 1) thinned.push_back(fmt::format("1 in {} surface cells", stride));

  Json data{
      {"title", title}, {"summary", summary}, {"frames", Json::array()}, {"names", Json::array()}};
  budget -= add_coats(outside, budget / 3, data, thinned);
  const double room = std::max((budget - fixed_bytes(outside)) / frame_bytes(outside), 1.0);
  for (const std::size_t f : spread(frames.size(), static_cast<std::size_t>(room))) {
    data["frames"].push_back(frame_data(frames[f], simulator, outside));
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
  data["uvs"] = encoded(outside.uvs);
  data["shading"] = outside.uvs.empty() ? "" : encoded(outside.shading);
  data["glass"] = encoded(outside.glass);
  data["segments"] = encoded(outside.segments);

  constexpr std::string_view kMarker = "/*DATA*/";
  std::string page = kReportPage;
  return page.replace(page.find(kMarker), kMarker.size(), script_safe(data));
}

}  // namespace agipc::command
