// What Linux's control groups allow this process, as in a container.
#pragma once

#include <cmath>
#include <string>

namespace bnslrm::detail {

/// Infinite where there is no limit.
struct Limits {
  double processors = HUGE_VAL;
  double memory = HUGE_VAL;  ///< Bytes.
};

/// The tightest of each group that the file `groups` lists, and of those above it, in version 1 or
/// 2 of the tree under `root`.
Limits read_limits(const std::string& groups, const std::string& root);

/// As they were when first asked for.
Limits own_limits();

}  // namespace bnslrm::detail
