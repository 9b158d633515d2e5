// All that depends on the operating system, the processor or the compiler.
#pragma once

#include <mutex>

namespace bnslrm::detail {

/// How many this process may run on.
unsigned processors();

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
