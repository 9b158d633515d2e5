#pragma once

#include "bnslrm/model.hpp"
#include "bnslrm/options.hpp"

namespace bnslrm {

/// Arrays of `options.count` elements. All three are 0 for an expired option.
struct Greeks {
  double* gamma;
  double* vega;   ///< Per unit of sqrt(variance).
  double* theta;  ///< The gain a year as the expiry, and any knots, draw nearer.
};

/// From the same nodes as the hedge, which `settings.tol` chooses.
void greeks(const Model& model, const Options& options, const Greeks& out,
            const Settings& settings = {});
void greeks(const AnyModel& model, const Options& options, const Greeks& out,
            const Settings& settings = {});

/// Prices and their derivatives in the parameters; `v0` is the derivative in the option's variance.
struct PriceGradient {
  double* price;
  double* rho;
  double* lam;
  double* a;
  double* b;
  double* v0;
};

/// For a model with jumps (a > 0) and no drift.
void price_gradient(const Model& model, const Options& options, const PriceGradient& out,
                    const Settings& settings = {});

}  // namespace bnslrm
