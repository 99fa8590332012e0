#include "command/step_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <numeric>

#include "io/files.hpp"
#include "io/real_from_chars.hpp"

namespace agipc::command {
namespace {

using Row = std::vector<std::pair<std::string_view, double>>;

/// In earlier releases.
constexpr int kFirstColumns = 21, kSecondColumns = 23;

Row row_of(const StepReport& r, double setup_seconds) {
  const NewtonReport& n = r.newton;
  const StageSeconds& s = n.seconds;
  const double solves = std::max(n.iterations, 1), total = r.seconds + setup_seconds;
  return {{"step", r.step},
          {"time", r.time},
          {"substeps", r.substeps},
          {"newton_iterations", n.iterations},
          {"pcg_iterations", static_cast<double>(n.pcg_iterations)},
          {"nodes_3dof", n.point_nodes / solves},
          {"nodes_12dof", n.affine_nodes / solves},
          {"active_ratio", n.active_ratio / solves},
          {"contacts", r.contacts},
          {"least_distance", r.least_distance},
          {"kinetic_energy", r.energies.kinetic},
          {"elastic_energy", r.energies.elastic},
          {"gravitational_energy", r.energies.gravitational},
          {"barrier_energy", r.barrier_energy},
          {"seconds_total", total},
          {"seconds_assemble", s.assemble},
          {"seconds_solve", s.solve},
          {"seconds_ccd", s.ccd},
          {"seconds_line_search", s.line_search},
          {"seconds_other", total - s.assemble - s.solve - s.ccd - s.line_search},
          {"seconds_coarsening", s.coarsening},
          {"local_iterations", n.local_iterations},
          {"local_work", n.local_work},
          {"islands", r.islands},
          {"solved_islands", r.solved_islands},
          {"solved_rows", r.solved_rows}};
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    parts.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

}  // namespace

void StepTable::keep(int steps) const {
  std::string text;
  for (const auto& [name, value] : row_of({}, 0)) text += fmt::format("{},", name);
  text.back() = '\n';
  const std::string old = steps > 0 ? detail::read_file(path_) : "";
  std::size_t start = old.find('\n') + 1;
  for (int step = 1; step <= steps; ++step) {
    const std::size_t end = old.find('\n', start);
    if (end == std::string::npos ||
        !old.substr(start, end - start).starts_with(fmt::format("{},", step))) {
      throw InputError(fmt::format(
          "{}: the row of step {} is missing, so the run cannot be resumed", path_.string(), step));
    }
    // An earlier release wrote fewer columns, and the later ones count work that it never did.
    std::string row = old.substr(start, end - start);
    if (std::count(row.begin(), row.end(), ',') + 1 == kFirstColumns) row += ",0,0";
    if (std::count(row.begin(), row.end(), ',') + 1 == kSecondColumns) row += ",1,1,0";
    text += row + '\n';
    start = end + 1;
  }
  detail::write_file(path_, text);
}

void StepTable::append(const StepReport& report, double setup_seconds) const {
  std::string line;
  for (const auto& [name, value] : row_of(report, setup_seconds)) {
    line += name.starts_with("seconds") ? fmt::format("{:.6f},", value)
                                        : fmt::format("{:.12g},", value);
  }
  line.back() = '\n';
  detail::append_file(path_, line);
}

void StepTable::flush_to_disk() const {
  detail::append_file(path_, "", detail::Durability::on_disk);
}

StepTable::Columns StepTable::read() const {
  const std::string text = detail::read_file(path_);
  Columns columns;
  for (const auto& [name, value] : row_of({}, 0)) columns.names.emplace_back(name);
  columns.values.resize(columns.names.size());
  const std::vector<std::string_view> lines = split(text, '\n');
  for (std::size_t line = 1; line < lines.size(); ++line) {
    const std::vector<std::string_view> cells = split(lines[line], ',');
    for (std::size_t c = 0; c < columns.names.size(); ++c) {
      double& value = columns.values[c].emplace_back();
      if (c >= cells.size() || detail::real_from_chars(cells[c], value).ec != std::errc()) {
        throw InputError(fmt::format("{}: line {} is damaged", path_.string(), line + 1));
      }
    }
  }
  return columns;
}

const std::vector<double>& StepTable::Columns::operator[](std::string_view name) const {
  return values.at(std::find(names.begin(), names.end(), name) - names.begin());
}

double StepTable::Columns::total(std::string_view name) const {
  return std::accumulate((*this)[name].begin(), (*this)[name].end(), 0.0);
}

}  // namespace agipc::command
