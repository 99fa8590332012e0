// Writes files beside the next time step.
#pragma once

#include <functional>
#include <future>
#include <memory>
#include <utility>

namespace agipc::command {

/// Jobs run in the order that they were added, and none runs after one has failed.
class BackgroundWrites {
 public:
  void add(std::function<void()> job) {
    auto chain = std::make_shared<Chain>(Chain{std::move(last_), std::move(job)});
    const auto run = [chain] {
      const Chain own = std::exchange(*chain, {});  // so that its memory goes when it ends
      if (own.earlier.valid()) own.earlier.get();
      own.job();
    };
    // If the system has no thread to give, `wait` runs it.
    last_ = std::async(std::launch::async | std::launch::deferred, run);
  }

  /// Throws what a job has thrown, in every later call too.
  void wait() const {
    if (last_.valid()) last_.get();
  }

 private:
  struct Chain {
    std::shared_future<void> earlier;
    std::function<void()> job;
  };

  std::shared_future<void> last_;
};

}  // namespace agipc::command
