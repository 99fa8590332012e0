// Lets an observer ask about islands that other threads are stepping.
#pragma once

#include <mutex>
#include <shared_mutex>

namespace agipc::detail {

/// Each thread passes it between two Newton iterations. While it is closed, all of them wait there.
class ThreadGate {
 public:
  /// Holds the gate open for as long as the result is locked.
  std::shared_lock<std::shared_mutex> pass() {
    const std::lock_guard queue(queue_);
    return std::shared_lock(running_);
  }

  /// For the one thread that calls observers. It waits until the others have come to the gate.
  void close() {
    if (closed_.owns_lock()) return;
    first_in_queue_.lock();
    closed_.lock();
  }
  void open() {
    if (!closed_.owns_lock()) return;
    closed_.unlock();
    first_in_queue_.unlock();
  }

 private:
  /// Without the queue, threads that keep passing could keep it from ever closing.
  std::mutex queue_;
  std::shared_mutex running_;
  std::unique_lock<std::mutex> first_in_queue_{queue_, std::defer_lock};
  std::unique_lock<std::shared_mutex> closed_{running_, std::defer_lock};
};

}  // namespace agipc::detail
