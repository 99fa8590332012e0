// Keeps other threads out of the library while the interpreter ends.
#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace agipc::python {

/// An interpreter that is ending kills a daemon thread where it next asks for the GIL, and C++
/// frames do not survive that. So a call that may give the GIL up holds one of these. At exit, such
/// calls on other threads are waited for, and raise `SystemExit`, which ends a thread in silence.
class ExitGate {
 public:
  /// With the GIL held.
  ExitGate() {
    check();
    ++inside_;
  }
  ~ExitGate() { --inside_; }
  ExitGate(const ExitGate&) = delete;
  ExitGate& operator=(const ExitGate&) = delete;

  /// With the GIL held.
  static void check() {
    if (closer_ == std::thread::id() || closer_ == std::this_thread::get_id()) return;
    PyErr_SetNone(PyExc_SystemExit);
    throw nanobind::python_error();
  }

  /// For `atexit`.
  static void close() {
    // A minute in all: longer than an iteration, and a callback may never return.
    constexpr int kWaits = 6000;
    constexpr std::chrono::milliseconds kWait(10);
    closer_ = std::this_thread::get_id();
    for (int wait = 0; wait < kWaits && inside_ > 0; ++wait) {
      const nanobind::gil_scoped_release release;
      std::this_thread::sleep_for(kWait);
    }
  }

  /// In the child of a fork, which has none of the other threads.
  static void forget_others() { inside_ = 0; }

 private:
  static inline std::atomic<int> inside_ = 0;
  static inline std::thread::id closer_;
};

/// Gives the GIL up while it lives.
struct WithoutGil {
  ExitGate gate;
  nanobind::gil_scoped_release release;
};

}  // namespace agipc::python
