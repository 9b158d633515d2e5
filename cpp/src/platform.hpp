// All that depends on the operating system, the processor or the compiler.
#pragma once

#include <mutex>
#include <string>

// Hints for speed, but for the first: see simd/pack.hpp.
#define BNSLRM_FLATTEN [[gnu::flatten]]
#define BNSLRM_NOINLINE [[gnu::noinline]]
#define BNSLRM_UNROLL _Pragma("GCC unroll 16")
#if defined(__GNUC__) && !defined(__clang__)
#define BNSLRM_INDEPENDENT_STEPS _Pragma("GCC ivdep")
#else
#define BNSLRM_INDEPENDENT_STEPS
#endif

namespace bnslrm::detail {

/// Its name and version.
std::string compiler();

/// How many this process may run on.
unsigned processors();

/// Whether the processor and the system run these, each with fused multiply-add.
bool runs_avx2();
bool runs_avx512();

/// In bytes.
double installed_memory();

/// Empty if it is not set.
std::string environment_variable(const char* name);

#ifdef __MINGW32__
/// Has the system call `destroy(object)` when this thread ends.
void at_thread_exit(void (*destroy)(void*), void* object);
#endif

/// MinGW's mathematics runs on the x87, whose precision Windows sets for each thread in its own
/// way. While this lives it is the highest, so that results do not depend on the thread.
struct FullPrecision {
#ifdef __MINGW32__
  FullPrecision();
  ~FullPrecision();
  unsigned short hosts;
#endif
};

/// This thread's own object of a type. MinGW frees a thread_local before it runs its destructor.
template <class T>
T& per_thread() {
#ifdef __MINGW32__
  thread_local T* own = nullptr;
  if (own == nullptr) at_thread_exit([](void* x) { delete static_cast<T*>(x); }, own = new T);
  return *own;
#else
  thread_local T own;
  return own;
#endif
}

/// A mutex that is held across a fork, so that a child never inherits it from a thread that it does
/// not have. While holding one, take no other, and make or destroy none.
class ForkSafeMutex : public std::mutex {
 public:
  ForkSafeMutex();
  ~ForkSafeMutex();
  ForkSafeMutex(const ForkSafeMutex&) = delete;
  ForkSafeMutex& operator=(const ForkSafeMutex&) = delete;
};

}  // namespace bnslrm::detail
