#include "platform.hpp"

#include <algorithm>
#include <set>
#include <thread>

#ifndef _WIN32
#include <pthread.h>
#include <sched.h>
#endif

namespace bnslrm::detail {
namespace {

struct Mutexes {
  std::mutex own;
  std::set<std::mutex*> all;
};

/// Never destroyed, since a thread may outlive the statics.
Mutexes& mutexes() {
  static Mutexes& list = *[] {
#ifndef _WIN32
    constexpr auto kLock = [] {
      mutexes().own.lock();
      for (std::mutex* mutex : mutexes().all) mutex->lock();
    };
    constexpr auto kUnlock = [] {
      for (std::mutex* mutex : mutexes().all) mutex->unlock();
      mutexes().own.unlock();
    };
    pthread_atfork(kLock, kUnlock, kUnlock);
#endif
    return new Mutexes;
  }();
  return list;
}

// As the library loads, so that no fork finds the list half made.
// NOLINTNEXTLINE(bugprone-throwing-static-initialization): without memory nothing would load
[[maybe_unused]] const Mutexes& on_loading = mutexes();

}  // namespace

unsigned processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(std::thread::hardware_concurrency(), 1U);
}

ForkSafeMutex::ForkSafeMutex() {
  const std::scoped_lock lock(mutexes().own);
  mutexes().all.insert(this);
}

ForkSafeMutex::~ForkSafeMutex() {
  const std::scoped_lock lock(mutexes().own);
  mutexes().all.erase(this);
}

}  // namespace bnslrm::detail
