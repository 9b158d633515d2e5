// Takes options through the inversion a batch at a time, and hands the integrals to a formula.
#pragma once

#include <cstddef>
#include <vector>

#include "bnslrm/options.hpp"
#include "fourier/inversion.hpp"

namespace bnslrm::detail {

/// Options copied into contiguous arrays, with their integrals.
struct Batch {
  std::size_t count;
  std::size_t* index;  ///< Each option's place in the caller's arrays.
  double* spot;
  double* strike;
  double* tau;
  double* v;
  double* k;
  double* carry;     ///< e^{-q tau}.
  double* discount;  ///< e^{-r tau}.
  double* sums[kTriple];
  double* pole_zero;
  double* pole_one;
};

/// What a caller makes of the integrals.
struct Formula {
  /// Writes the results of a batch. Called from several threads, on different options.
  virtual void finish(const Batch& batch) const = 0;
  /// Writes the results of an option that has NaN among its arguments.
  virtual void missing(std::size_t index) const = 0;

 protected:
  ~Formula() = default;
};

void evaluate(const Process& process, const Options& options, const Settings& settings,
              const Formula& formula);

}  // namespace bnslrm::detail
