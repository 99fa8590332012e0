// Runs one block of a warp kernel on the host, a fiber a thread.
#pragma once

#include <array>
#include <boost/context/fiber.hpp>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <random>
#include <span>
#include <typeindex>
#include <vector>

#include "agipc/backend/detail/warp.hpp"
#include "warp/address_sanitizer.hpp"
#include "warp/fault.hpp"

namespace agipc::testing {

/// A thread runs until it needs other threads. Then another is picked at random, so lanes are never
/// in step unless the kernel asks for it, as on a GPU with independent thread scheduling.
class Block {
 public:
  class Thread {
   public:
    int block() const { return owner_->block_; }
    int blocks() const { return owner_->blocks_; }
    int index() const { return index_; }
    void fence() {}
    void sync_block() { wait(Call::kBarrier, 0); }
    void sync_warp(std::uint32_t mask) { wait(Call::kSyncWarp, mask); }

    std::uint32_t ballot(std::uint32_t mask, bool vote) {
      vote_ = vote;
      wait(Call::kBallot, mask);
      return votes_;
    }

    template <class T>
    T shuffle(std::uint32_t mask, T value, int lane) {
      T result;
      offered_ = &value;
      received_ = &result;
      bytes_ = sizeof(T);
      source_ = lane & (detail::kWarpLanes - 1);
      wait(Call::kShuffle, mask);
      return result;
    }

    template <class T>
    T& shared() {
      auto& bytes = owner_->shared_[typeid(T)];
      bytes.resize(sizeof(T), kPoison);
      return *reinterpret_cast<T*>(bytes.data());
    }

   private:
    friend class Block;
    enum class Call { kNone, kBarrier, kSyncWarp, kBallot, kShuffle, kExit };

    void wait(Call call, std::uint32_t mask);
    void resume();

    Block* owner_ = nullptr;
    int index_ = 0, source_ = 0;
    Call call_ = Call::kNone;
    std::uint32_t mask_ = 0, votes_ = 0;
    bool vote_ = false;
    const void* offered_ = nullptr;
    void* received_ = nullptr;
    std::size_t bytes_ = 0;
    boost::context::fiber self_, scheduler_;
    asan::Stack stack_, scheduler_stack_;
  };

  Block() : stacks_(std::make_unique_for_overwrite<char[]>(kMaxThreads * kStackBytes)) {}

  /// Throws `KernelFault`, or whatever a thread threw.
  void run(int block, int blocks, int threads, std::mt19937& random,
           const std::function<void(Thread&)>& kernel);

 private:
  static constexpr int kMaxThreads = 512;
  static constexpr std::size_t kStackBytes = 1 << 17;

  void start(Thread& thread, const std::function<void(Thread&)>& kernel);
  void schedule(std::mt19937& random);
  void release_barrier();
  void release_warp(const Thread& arrived);

  int block_ = 0, blocks_ = 0, at_barrier_ = 0;
  std::unique_ptr<char[]> stacks_;
  std::array<Thread, kMaxThreads> all_threads_;
  std::span<Thread> threads_;
  std::array<std::uint32_t, kMaxThreads / detail::kWarpLanes> waiting_{};
  std::vector<Thread*> ready_;
  std::map<std::type_index, std::vector<unsigned char>> shared_;
  std::exception_ptr thrown_;
  bool abandoned_ = false;
};

}  // namespace agipc::testing
