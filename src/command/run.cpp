#include <fmt/format.h>

#include <csignal>

#include "agipc/core/detail/stopwatch.hpp"
#include "agipc/io/output.hpp"
#include "agipc/io/scene_file.hpp"
#include "command/commands.hpp"
#include "command/places.hpp"
#include "command/progress.hpp"
#include "io/files.hpp"

namespace agipc::command {
namespace {

volatile std::sig_atomic_t received_signal = 0;

struct Interrupted {};

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = [](int signal) { received_signal = signal; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // These become errors of the write that caused them.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

void say_notes(const std::vector<std::string>& notes) {
  constexpr std::size_t kMost = 20;
  for (std::size_t i = 0; i < std::min(notes.size(), kMost); ++i) say("note: " + notes[i]);
  if (notes.size() > kMost) say(fmt::format("note: and {} more", notes.size() - kMost));
}

Scene read_aloud(const SceneArguments& arguments) {
  std::vector<std::string> notes;
  Scene scene = read_scene(arguments.path, arguments.overrides, &notes);
  say_notes(notes);
  return scene;
}

Simulator load(Scene scene, const SceneArguments& arguments, double& setup_seconds) {
  try {
    detail::Stopwatch watch;
    Simulator simulator(std::move(scene), arguments.options);
    setup_seconds = watch.lap();
    say_notes(simulator.notes());
    return simulator;
  } catch (IntersectionError& error) {
    IntersectionError located(arguments.path.string() + ": " + error.what());
    located.pairs = std::move(error.pairs);
    throw IntersectionError(located);
  } catch (const InputError& error) {
    throw InputError(arguments.path.string() + ": " + error.what());
  }
}

std::string sizes(const Simulator& simulator) {
  const std::size_t bodies = simulator.scene().bodies.size();
  return fmt::format("{} {}, {} vertices, {} steps", bodies, bodies == 1 ? "body" : "bodies",
                     simulator.masses().size(), simulator.scene().steps);
}

void simulate(Simulator& simulator, const RunFolder& folder, double setup_seconds) {
  Progress progress(simulator.scene().steps);
  Recorder recorder(folder, setup_seconds);
  detail::Stopwatch watch;
  while (simulator.steps_done() < simulator.scene().steps) {
    const StepReport report = recorder.step(simulator);
    progress.show(report, watch.lap());
  }
}

}  // namespace

int check(const SceneArguments& arguments, const std::filesystem::path& places) {
  detail::require(places.empty() || detail::lower_case(places.extension().string()) == ".obj",
                  places.string() + ": the name for --places must end in .obj");
  Scene scene = read_aloud(arguments);
  const Scene shown = places.empty() ? Scene{} : scene;
  double seconds = 0;
  try {
    const Simulator simulator = load(std::move(scene), arguments, seconds);
    if (!places.empty()) write_places(places, shown, {});  // so that no old places are left
    say(fmt::format("{} is valid: {}", arguments.path.string(), sizes(simulator)));
    return 0;
  } catch (const IntersectionError& error) {
    say(std::string("agipc: ") + error.what());
    if (!places.empty()) write_places(places, shown, error.pairs);
    say(places.empty() ? "to see the places, add --places FILE.obj" : "wrote " + places.string());
    return kExitBadInput;
  }
}

int run(const SceneArguments& scene, const std::filesystem::path& out, Opening opening) {
  double setup_seconds = 0;
  Simulator simulator = load(read_aloud(scene), scene, setup_seconds);
  catch_signals();
  const RunFolder folder(out, opening, simulator);
  say(fmt::format("{}; back end {} ({})", sizes(simulator),
                  simulator.backend() == BackendKind::cuda ? "cuda" : "cpu",
                  simulator.backend_description()));
  if (simulator.steps_done() > 0)
    say(fmt::format("resuming after step {}", simulator.steps_done()));
  simulator.set_observer([](const NewtonIteration&) {
    if (received_signal != 0) throw Interrupted{};
  });

  const auto finish = [&](const char* status, int code) {
    folder.checkpoint();
    folder.summarize(scene.path.filename().string(), status);
    say(fmt::format("{} after {} steps; open {}", status, simulator.steps_done(),
                    (out / "report.html").string()));
    return code;
  };
  try {
    simulate(simulator, folder, setup_seconds);
  } catch (const Interrupted&) {
    say("stopping; add --resume to go on from here");
    return finish("interrupted", kExitSignal + received_signal);
  } catch (const Error& error) {
    if (dynamic_cast<const OutputError*>(&error) != nullptr) throw;
    say(std::string("agipc: ") + error.what());
    return finish("failed", kExitStepFailed);
  }
  return finish("done", 0);
}

}  // namespace agipc::command
