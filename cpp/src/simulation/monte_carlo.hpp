// The paper's Theorem 3.1 by simulation: a check on `hedge` that uses no Fourier transform.
#pragma once

#include <functional>

#include "bnslrm/model.hpp"
#include "bnslrm/options.hpp"
#include "simulation/draws.hpp"

namespace bnslrm::detail {

/// Arrays with an element for each option. An error is a standard error.
struct Estimates {
  double* price;
  double* lrm;
  double* price_error;
  double* lrm_error;
};

/// Options of one expiry share their paths, of which there are two or more. Throws AccuracyError
/// if a few of them carry all the weight.
void hedge_monte_carlo(const AnyModel& model, const Options& options, std::size_t paths,
                       Draws& draws, const Estimates& out, const Settings& settings);

}  // namespace bnslrm::detail
