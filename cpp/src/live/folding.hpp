// The positions of one expiry, folded into the weights of a line. With m = log(strike / reference),
// an option's factor e^{k (1 - z)} is e^{m (1 - z)} times one that all share, so their sum is one
// option's integral with the weights times the sum of quantity e^{m (1 - z)}.
#pragma once

#include <vector>

#include "live/positions.hpp"
#include "live/series.hpp"

namespace bnslrm::detail {

/// The variances at one time.
struct Layer {
  double elapsed;
  std::vector<double> variances;
};

/// The positions' value, delta and I2 / spot, by layer, variance and spot. The layers run from the
/// latest to the earliest, and the process is as of `start`, with no knot before they end.
/// Throws AccuracyError if no line of a bearable length is within `settings.tol`.
std::vector<Triple> sum_folded(const Process& process, double start, const Expiry& expiry,
                               const std::vector<Layer>& layers,
                               const std::vector<double>& log_spots, const Settings& settings);

}  // namespace bnslrm::detail
