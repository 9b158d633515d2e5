#include "platform.hpp"

#include "limits.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <set>
#include <thread>
#include <utility>
#include <xsimd/xsimd.hpp>

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <pthread.h>
#include <sched.h>
#include <unistd.h>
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

std::string compiler() {
#ifdef __clang__
  return "Clang " __clang_version__;
#else
  return "GCC " __VERSION__;
#endif
}

unsigned processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return static_cast<unsigned>(
        std::min<double>(CPU_COUNT(&allowed), std::ceil(own_limits().processors)));
#endif
  return std::max(std::thread::hardware_concurrency(), 1U);
}

bool runs_avx2() { return xsimd::available_architectures().has(xsimd::fma3<xsimd::avx2>{}); }

bool runs_avx512() {
  const auto all = xsimd::available_architectures();
  return runs_avx2() && all.has(xsimd::avx512cd{}) && all.has(xsimd::avx512dq{});
}

#ifdef __MINGW32__

FullPrecision::FullPrecision() {
  constexpr unsigned short kExtendedToNearest = 0x37f;
  asm volatile("fnstcw %0; fldcw %1" : "=m"(hosts) : "m"(kExtendedToNearest));
}

FullPrecision::~FullPrecision() { asm volatile("fldcw %0" : : "m"(hosts)); }

void at_thread_exit(void (*destroy)(void*), void* object) {
  struct Duty {
    void (*destroy)(void*);
    void* object;
    Duty* next;
  };
  static const DWORD slot = FlsAlloc([](void* first) {
    for (auto* duty = static_cast<Duty*>(first); duty != nullptr;) {
      duty->destroy(duty->object);
      delete std::exchange(duty, duty->next);
    }
  });
  FlsSetValue(slot, new Duty{destroy, object, static_cast<Duty*>(FlsGetValue(slot))});
}

#endif

#ifdef _WIN32

double installed_memory() {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  return GlobalMemoryStatusEx(&status) != 0 ? static_cast<double>(status.ullTotalPhys) : HUGE_VAL;
}

// Each C runtime has its own copy of the environment, and the host may have set another's.
std::string environment_variable(const char* name) {
  std::string value(GetEnvironmentVariableA(name, nullptr, 0), '\0');
  value.resize(GetEnvironmentVariableA(name, value.data(), static_cast<DWORD>(value.size())));
  return value;
}

#else

double installed_memory() {
  const auto pages = static_cast<double>(sysconf(_SC_PHYS_PAGES));
  return std::min(pages * static_cast<double>(sysconf(_SC_PAGESIZE)), own_limits().memory);
}

std::string environment_variable(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): we set none
  return value == nullptr ? "" : value;
}

#endif

ForkSafeMutex::ForkSafeMutex() {
  const std::scoped_lock lock(mutexes().own);
  mutexes().all.insert(this);
}

ForkSafeMutex::~ForkSafeMutex() {
  const std::scoped_lock lock(mutexes().own);
  mutexes().all.erase(this);
}

}  // namespace bnslrm::detail
