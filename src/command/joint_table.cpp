#include "command/joint_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/files.hpp"
#include "io/scene_parts.hpp"

namespace agipc::command {

void JointTable::trim() const {
  const std::size_t joints = simulator_.scene().joints.size();
  if (joints == 0) return void(std::filesystem::remove(path_));
  std::string text =
      "step,time,joint,position,effort,force_x,force_y,force_z,torque_x,torque_y,torque_z,error\n";
  if (simulator_.steps_done() > 0) {
    text = detail::read_file(path_);
    std::size_t end = 0;
    for (std::size_t row = 0; row <= joints * simulator_.steps_done(); ++row) {
      end = text.find('\n', end) + 1;
      if (end == 0)
        throw InputError(path_.string() + ": rows are missing, so the run cannot be resumed");
    }
    text.resize(end);
  }
  detail::write_file(path_, text);
}

std::string JointTable::rows() const {
  std::string rows;
  const std::vector<JointReading> readings = simulator_.joints();
  for (std::size_t j = 0; j < readings.size(); ++j) {
    const JointReading& r = readings[j];
    const double unit = detail::unit_of(simulator_.scene().joints[j].type);
    const std::array values{r.position / unit, r.effort,    r.force[0],  r.force[1], r.force[2],
                            r.torque[0],       r.torque[1], r.torque[2], r.error};
    rows += fmt::format("{},{:.12g},{},{:.12g}\n", simulator_.steps_done(), simulator_.time(), j,
                        fmt::join(values, ","));
  }
  return rows;
}

void JointTable::append(const std::string& rows) const {
  if (!rows.empty()) detail::append_file(path_, rows);
}

void JointTable::flush_to_disk() const {
  if (!simulator_.scene().joints.empty())
    detail::append_file(path_, "", detail::Durability::on_disk);
}

}  // namespace agipc::command
