#pragma once

#include <algorithm>

#include "hedging/batch.hpp"

namespace bnslrm::detail {

/// Price and delta from an option's integrals, within their no-arbitrage bounds. A put is a call
/// less a forward, which takes one whole residue from each pole; `put` is 1 for a put, else 0.
struct Valuation {
  Valuation(const Batch& batch, std::size_t i, double put) {
    const double bond = batch.strike[i] * batch.discount[i];
    asset = batch.spot[i] * batch.carry[i];
    pole_one = batch.pole_one[i] - put;
    const double sum =
        asset * (batch.sums[kPrice][i] + pole_one) - bond * (batch.pole_zero[i] - put);
    const double exercise = std::max((1.0 - 2.0 * put) * (asset - bond), 0.0);
    price = std::min(std::max(sum, exercise), put != 0.0 ? bond : asset);
    delta =
        batch.carry[i] * std::min(std::max(batch.sums[kI1][i] + pole_one, 0.0 - put), 1.0 - put);
  }

  double asset;  ///< S e^{-q tau}, the factor of every integral.
  double pole_one;
  double price;
  double delta;
};

}  // namespace bnslrm::detail
