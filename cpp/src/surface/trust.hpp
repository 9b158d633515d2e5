// How much one quote says of its own volatility.
#pragma once

#include <algorithm>
#include <cmath>

#include "surface/normal.hpp"
#include "surface/quotes.hpp"

namespace bnslrm::detail {

/// A price is taken to be unsure by a tick, as a share of the forward, plus a share of itself.
inline constexpr double kPriceTick = 1e-4;
inline constexpr double kPriceShare = 0.005;

/// A volatility is noise if that moves it by more than this share of itself, unless half its own
/// spread moves it by no more than kWidest.
inline constexpr double kNoise = 0.05;
inline constexpr double kWidest = 0.1;

/// A volatility stands out if it differs by this share from its neighbours'.
inline constexpr double kOutlier = 0.1;

inline double doubt(const Quote& quote, double tick = kPriceTick) {
  return tick + kPriceShare * (quote.price + quote.intrinsic);
}

/// What a price gains if its volatility doubles, to first order.
inline double leverage(const Smile& smile, const Quote& quote) {
  // A stale price deep in the money implies a huge volatility, at which it would look informative.
  const double vol = quote.intrinsic > 0.0 ? std::min(quote.vol, smile.vol_at(0.0)) : quote.vol;
  return std::max(vol * BlackScholes(quote.k, smile.tau, vol, Kind::call).vega(), 1e-300);
}

/// Whether a quote of this leverage can shape a smile. Ticks are finer where prices are small.
inline bool shows_its_vol(const Smile& smile, const Quote& quote, double leverage) {
  const double tick = kPriceTick * std::sqrt(std::min(smile.tau / kMonth, 1.0));
  return doubt(quote, tick) <= kNoise * leverage ||
         (quote.half_spread > 0.0 && quote.half_spread <= kWidest * leverage);
}

}  // namespace bnslrm::detail
