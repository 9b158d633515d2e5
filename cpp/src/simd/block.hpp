#pragma once

#include <cstddef>

namespace bnslrm::detail {

inline constexpr double kPi = 3.14159265358979323846;

/// Nodes come in blocks of one size on every target, so that all targets use the same nodes.
inline constexpr std::size_t kBlock = 8;

}  // namespace bnslrm::detail
