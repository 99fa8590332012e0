#include <CLI/CLI.hpp>
#include <map>

#include "agipc/io/output.hpp"
#include "command/commands.hpp"

namespace agipc::command {
namespace {

void add_scene_arguments(CLI::App& command, SceneArguments& scene) {
  command.add_option("SCENE", scene.path, "A scene file; see docs/scenes.md")->required();
  command.add_option("--set", scene.overrides, "Overrides a key, as in solver.method=full")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

int dispatch(int argc, const char* const* argv) {
  CLI::App app("Simulates solids, shells, rods and affine bodies that never intersect.", "agipc");
  app.set_version_flag("--version", AGIPC_VERSION);
  app.require_subcommand(1);
  SceneArguments scene;
  std::filesystem::path out, mesh, folder;
  int every = 1;
  std::string backend = "auto";
  bool resume = false, overwrite = false, as_json = false;

  CLI::App& run_command = *app.add_subcommand("run", "Simulate a scene");
  add_scene_arguments(run_command, scene);
  run_command.add_option("--out", out, "The folder for frames, tables and the report")->required();
  run_command.add_option("--backend", backend, "auto takes a GPU if the scene gains from one")
      ->check(CLI::IsMember({"auto", "cpu", "cuda"}));
  run_command.add_option("--threads", scene.options.threads, "CPU threads; by default, all")
      ->check(CLI::Range(1, 1024));
  run_command.add_flag("--resume", resume, "Continue from the folder's checkpoint")
      ->excludes(run_command.add_flag("--overwrite", overwrite, "Replace the folder's run"));
  CLI::App& check_command = *app.add_subcommand("check", "Validate a scene without simulating");
  add_scene_arguments(check_command, scene);
  check_command.add_option("--places", out, "Writes where it intersects, for a viewer")
      ->type_name("FILE.obj");
  CLI::App& info_command = *app.add_subcommand("info", "Describe a mesh as it is stored");
  info_command.add_option("MESH", mesh, "A mesh file")->required();
  info_command.add_flag("--json", as_json, "Print JSON");
  CLI::App& export_command =
      *app.add_subcommand("export", "Convert a run for Blender and its like");
  export_command.add_option("DIR", folder, "The folder of a run")->required();
  export_command
      .add_option("OUT", out,
                  "NAME.glb for glTF; NAME.obj or NAME.ply for a sequence; with the Python "
                  "package, NAME.usd")
      ->required();
  export_command.add_option("--every", every, "Takes every N-th frame")->check(CLI::PositiveNumber);
  CLI::App& mesh_command =
      *app.add_subcommand("mesh", "Fill a surface with tets; needs the Python package")
           ->allow_extras();
  CLI::App& urdf_command =
      *app.add_subcommand("urdf", "Write a robot as a scene file; needs the Python package")
           ->allow_extras();
  app.add_subcommand("selftest", "Compare the CUDA back end with the CPU's on this machine's GPU");

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kExitBadInput;
  }
  detail::require(
      !mesh_command.parsed(),
      "mesh is in the Python package's command: install agipc[mesh] with pip; see docs/python.md");
  detail::require(
      !urdf_command.parsed(),
      "urdf is in the Python package's command: install agipc[urdf] with pip; see docs/robots.md");
  if (export_command.parsed()) {
    const auto files = export_run(folder, out, every);
    say("wrote " + files[0].string() + (files.size() > 1 ? " to " + files.back().string() : ""));
    return 0;
  }
  if (info_command.parsed()) return info(mesh, as_json);
  const std::map<std::string, BackendKind> backends = {
      {"auto", BackendKind::automatic}, {"cpu", BackendKind::cpu}, {"cuda", BackendKind::cuda}};
  scene.options.backend = check_command.parsed() ? BackendKind::cpu : backends.at(backend);
  if (check_command.parsed()) return check(scene, out);
  if (!run_command.parsed()) return compare_backends();
  return run(scene, out,
             resume      ? Opening::resume
             : overwrite ? Opening::overwrite
                         : Opening::fresh);
}

}  // namespace

int execute(int argc, const char* const* argv) {
  try {
    return dispatch(argc, argv);
  } catch (const OutputError& error) {
    const bool is_run = std::string_view(argv[1]) == "run";
    std::fprintf(stderr, "agipc: %s%s\n", error.what(),
                 is_run ? ". Earlier output is kept; mend this, then add --resume" : "");
  } catch (const std::bad_alloc&) {
    std::fputs("agipc: out of memory; try a coarser mesh or a smaller contact.dhat\n", stderr);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "agipc: %s\n", error.what());
  }
  return kExitBadInput;
}

}  // namespace agipc::command
