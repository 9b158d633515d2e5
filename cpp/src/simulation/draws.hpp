// The random numbers of a simulation. They come from outside, so that a seed has NumPy's paths.
// Any change in the order or the size of the draws would give every seed other paths.
#pragma once

#include <cstddef>
#include <vector>

namespace bnslrm::detail {

/// Each block of this many paths has a random stream of its own.
inline constexpr std::size_t kPathsOfBlock = 2048;

class Draws {
 public:
  using Sample = std::vector<double>;

  virtual ~Draws() = default;

  /// Turns to the start of a block's stream.
  virtual void begin(std::size_t block) = 0;

  virtual Sample uniform(std::size_t count) = 0;
  virtual Sample exponential(std::size_t count) = 0;
  virtual Sample normal(std::size_t count) = 0;
  /// One for each shape, at a scale of 1.
  virtual Sample gamma(const Sample& shapes) = 0;
  /// From `low` to below `high`.
  virtual Sample integers(std::size_t low, std::size_t high, std::size_t count) = 0;
  virtual std::size_t poisson(double mean) = 0;
};

}  // namespace bnslrm::detail
