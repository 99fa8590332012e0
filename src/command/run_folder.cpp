#include "command/run_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>

#include "command/recording.hpp"
#include "command/report.hpp"
#include "io/files.hpp"
#include "io/scene_parts.hpp"
#include "io/surface_bytes.hpp"

namespace agipc::command {
namespace {

namespace fs = std::filesystem;
using detail::Json;

constexpr const char* kCheckpoint = "checkpoint.bin";

Json summary_of(const Simulator& simulator, const StepTable::Columns& rows,
                const std::string& status) {
  const std::vector<double>&iterations = rows["newton_iterations"], &substeps = rows["substeps"];
  const auto mean = [&](const char* name) {
    const double sum =
        std::inner_product(iterations.begin(), iterations.end(), rows[name].begin(), 0.0);
    return sum / std::max(rows.total("newton_iterations"), 1.0);
  };
  Json seconds;
  for (const char* stage : {"total", "assemble", "solve", "ccd", "line_search", "other"}) {
    seconds[stage] = rows.total(fmt::format("seconds_{}", stage));
  }
  return {{"status", status},
          {"steps", iterations.size()},
          {"unconverged_steps", status == "failed" ? 1 : 0},
          {"substepped_steps",
           std::count_if(substeps.begin(), substeps.end(), [](double n) { return n > 1; })},
          {"newton_iterations", llround(rows.total("newton_iterations"))},
          {"pcg_iterations", llround(rows.total("pcg_iterations"))},
          {"local_iterations", llround(rows.total("local_iterations"))},
          {"local_work", rows.total("local_work")},
          {"active_ratio", iterations.empty() ? 1 : mean("active_ratio")},
          {"nodes_3dof", mean("nodes_3dof")},
          {"nodes_12dof", mean("nodes_12dof")},
          {"vertices", simulator.masses().size()},
          {"backend", simulator.backend() == BackendKind::cuda ? "cuda" : "cpu"},
          {"seconds", seconds},
          {"coarsening_seconds", rows.total("seconds_coarsening")},
          {"settings", detail::describe_settings(simulator.scene())}};
}

}  // namespace

RunFolder::Lock::~Lock() {
  if (descriptor >= 0) ::close(descriptor);
}

RunFolder::RunFolder(fs::path path, Opening opening, Simulator& simulator)
    : path_(std::move(path)),
      simulator_(simulator),
      frame_writer_(simulator),
      table_(path_ / "steps.csv"),
      joints_(path_ / "joints.csv", simulator) {
  std::error_code error;
  fs::create_directories(path_, error);
  lock_.descriptor = ::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock_.descriptor < 0) {
    if (!error) error.assign(errno, std::generic_category());
    throw OutputError(fmt::format("cannot use the folder {}: {}", path_.string(), error.message()));
  }
  if (::flock(lock_.descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw InputError(fmt::format("another run is writing to {}", path_.string()));
  }
  const bool has_checkpoint = fs::exists(path_ / kCheckpoint);
  const bool has_output = !recorded_steps(path_).empty() || fs::exists(path_ / "steps.csv") ||
                          fs::exists(path_ / "summary.json") || fs::exists(path_ / "report.html");
  if (opening == Opening::resume && has_checkpoint) {
    read_checkpoint(path_ / kCheckpoint, simulator);
    frame_writer_ = FrameWriter(simulator);  // an earlier release may have had other cells
  } else if (opening == Opening::overwrite || (!has_checkpoint && !has_output)) {
    checkpoint();
  } else {
    throw InputError(
        fmt::format("{} already holds a run{}; give {}--overwrite to replace it, or another --out",
                    path_.string(), has_checkpoint ? "" : ", with no checkpoint",
                    has_checkpoint ? "--resume to continue it, " : ""));
  }
  trim();
  const std::vector<detail::ShownSurface> surfaces = detail::shown_surfaces(simulator.scene());
  if (surfaces.empty()) {
    fs::remove(path_ / kSurfacesFile);
  } else {
    detail::write_file(path_ / kSurfacesFile, detail::pack_surfaces(surfaces));
  }
  if (recorded_ == 0) frame_writer_.write(frame_path(path_, 0));
}

void RunFolder::follow_restore() const {
  const int step = simulator_.steps_done();
  if (step == recorded_) return;
  detail::require(step < recorded_,
                  fmt::format("a run cannot be restored to step {}, since {} holds only {}", step,
                              path_.string(), recorded_));
  checkpoint();  // first, so that a kill leaves none that is ahead of the rows
  trim();
}

void RunFolder::trim() const {
  wait();
  const int step = recorded_ = simulator_.steps_done();
  table_.keep(step);
  joints_.trim();
  for (const int frame : recorded_steps(path_)) {
    if (frame > step) fs::remove(frame_path(path_, frame));
  }
  for (const char* name : {"summary.json", "report.html", "run.pvd"}) fs::remove(path_ / name);
}

void RunFolder::record(const StepReport& report, double setup_seconds) const {
  const Scene& scene = simulator_.scene();
  wait();  // so that a slow disk holds back the steps, and no copies pile up
  const auto append_rows = [this, report, setup_seconds, rows = joints_.rows()] {
    table_.append(report, setup_seconds);
    joints_.append(rows);
  };
  if (report.step % scene.output_every == 0 || report.step == scene.steps) {
    writes_.add([append_rows, write = frame_writer_.capture(frame_path(path_, report.step))] {
      write();
      append_rows();
    });
  } else {
    append_rows();
  }
  recorded_ = report.step;
}

void RunFolder::checkpoint() const {
  writes_.add([this, started = simulator_.steps_done() > 0, dt = simulator_.scene().dt,
               write = capture_checkpoint(path_ / kCheckpoint, simulator_)] {
    if (started) {
      table_.flush_to_disk();
      joints_.flush_to_disk();
    }
    write();
    if (started) write_series(dt);
  });
}

void RunFolder::write_series(double dt) const {
  std::string text =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
  for (const int step : recorded_steps(path_)) {
    text += fmt::format("<DataSet timestep=\"{:.12g}\" file=\"{}\"/>\n", step * dt,
                        frame_path(path_, step).filename().string());
  }
  detail::write_file(path_ / "run.pvd", text + "</Collection>\n</VTKFile>\n");
}

void RunFolder::summarize(const std::string& title, const std::string& status) const {
  wait();
  write_series(simulator_.scene().dt);
  const StepTable::Columns rows = table_.read();
  const Json summary = summary_of(simulator_, rows, status);
  Json with_bodies = summary;
  for (const Body& body : simulator_.scene().bodies)
    with_bodies["bodies"].push_back({{"name", body.name},
                                     {"type", detail::kBodyTypes[static_cast<int>(body.type)]},
                                     {"radius", body.material.radius}});
  detail::write_file(path_ / "summary.json",
                     with_bodies.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
  std::vector<FrameFile> files;
  for (const int step : recorded_steps(path_)) files.push_back({step, frame_path(path_, step)});
  detail::write_file(path_ / "report.html", render_report(title, simulator_, files, rows, summary));
}

StepReport Recorder::step(Simulator& simulator) {
  constexpr double kSecondsBetweenCheckpoints = 1;
  const StepReport report = simulator.step();
  folder_.record(report, std::exchange(setup_seconds_, 0));
  unsaved_seconds_ += watch_.lap();
  if (unsaved_seconds_ >= kSecondsBetweenCheckpoints) {
    folder_.checkpoint();
    unsaved_seconds_ = 0;
  }
  return report;
}

}  // namespace agipc::command
