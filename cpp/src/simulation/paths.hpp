// Paths of the spot and the variance under the real-world measure.
#pragma once

#include "bnslrm/model.hpp"
#include "simulation/draws.hpp"

namespace bnslrm::detail {

struct Steps {
  double spot;
  double tau;
  std::size_t count;
  double carry;  ///< rate - dividend.
};

/// Fills both arrays with a row of `kPathsOfBlock` for each of `steps.count` + 1 times. Given the
/// jumps, a step's log return is normal, and its variance is the integral of v over the step.
void simulate_block(const AnyModel& model, const Steps& steps, Draws& draws, std::size_t block,
                    double* spot, double* variance);

}  // namespace bnslrm::detail
