#pragma once

#include <cstddef>

#include "bnslrm/options.hpp"

namespace bnslrm {

/// The Black-Scholes volatility of each price, as accurate as the price's own rounding allows.
/// It is NaN at expiry and unless the price is strictly within its no-arbitrage bounds.
/// `delta`, if given, receives the Black-Scholes delta there, or else the exercise position.
void implied_vol(const Column<double>& price, const Options& options, double* vol,
                 double* delta = nullptr, const Settings& settings = {});

/// Replaces each x by the standard normal probability below it.
void normal_cdf(std::size_t count, double* x);

}  // namespace bnslrm
