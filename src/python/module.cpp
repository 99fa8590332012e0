#include <nanobind/stl/filesystem.h>

#include "agipc/backend/cuda_status.hpp"
#include "command/commands.hpp"
#include "python/bindings.hpp"

namespace agipc::python {
namespace {

template <class Exception>
nb::object bind_error(nb::module_& m, const char* name, nb::handle base, nb::handle builtin,
                      const char* doc) {
  nb::exception<Exception> type(
      m, name, builtin.is_valid() ? nb::object(nb::make_tuple(base, builtin)) : nb::borrow(base));
  type.attr("__doc__") = doc;
  return type;
}

void bind_all(nb::module_& m) {
  // An observer or a term that refers to its simulator lives until the process ends.
  nb::set_leak_warnings(false);
  nb::module_::import_("atexit").attr("register")(nb::cpp_function(&ExitGate::close));
  nb::module_::import_("os").attr("register_at_fork")(
      "after_in_child"_a = nb::cpp_function(&ExitGate::forget_others));
  m.attr("version") = AGIPC_VERSION;
  const nb::object error =
      bind_error<Error>(m, "Error", PyExc_Exception, {}, "The base of agipc's errors.");
  bind_error<InputError>(m, "InputError", error, PyExc_ValueError,
                         "A file, key or argument is wrong. The message names it.");
  bind_error<OutputError>(m, "OutputError", error, PyExc_OSError, "A file could not be written.");
  bind_error<BackendError>(m, "BackendError", error, {}, "The back end is missing, or has failed.");
  bind_error<StepError>(m, "StepError", error, {},
                        "A step did not converge. The simulator is as it was before.");
  bind_scene(m);
  bind_reports(m);
  bind_simulator(m);
  bind_batch(m);
  bind_recording(m);
  bind_solver(m);
  bind_contact(m);
  bind_aggregates(m);
  m.def(
      "cuda_available", [] { return cuda_status().available; },
      "Whether this build has the CUDA back end, and this machine a GPU.");
  m.def("export_run", &command::export_run, "folder"_a, "path"_a, "every"_a,
        nb::call_guard<WithoutGil>());
  m.def(
      "execute",
      [](const std::vector<nb::bytes>& words) {
        std::vector<const char*> argv;
        for (const nb::bytes& word : words) argv.push_back(word.c_str());
        return command::execute(static_cast<int>(argv.size()), argv.data());
      },
      "words"_a);
}

}  // namespace
}  // namespace agipc::python

NB_MODULE(_core, m) { agipc::python::bind_all(m); }  // NOLINT: the names are Python's
