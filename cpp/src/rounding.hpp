#pragma once

#include <cfenv>

#include "platform.hpp"

namespace bnslrm::detail {

/// Rounds to nearest while it lives, as the kernels' reductions of arguments need, whatever mode
/// the host has set. Threads that start meanwhile inherit that.
class NearestRounding : FullPrecision {
 public:
  NearestRounding() {
    // A sum tells more than fegetround(), which on x86 reads only one of two control registers.
    const volatile double tiny = 0x1p-60;
    changed_ = 1.0 + tiny != 1.0 - tiny;
    if (!changed_) return;
    std::fegetenv(&hosts_);
    std::fesetround(FE_TONEAREST);
  }
  ~NearestRounding() {
    if (changed_) std::fesetenv(&hosts_);
  }
  NearestRounding(const NearestRounding&) = delete;
  NearestRounding& operator=(const NearestRounding&) = delete;

 private:
  bool changed_;
  std::fenv_t hosts_;
};

}  // namespace bnslrm::detail
