// An option that is sold, and hedged along simulated paths.
#pragma once

#include <array>

#include "bnslrm/options.hpp"
#include "simulation/paths.hpp"

namespace bnslrm::detail {

/// By lrm, by the model's delta, and by Black and Scholes's at the model's price.
inline constexpr std::size_t kHedges = 3;

struct Experiment {
  AnyModel model;
  AnyModel hedge_model;
  double spot, strike, tau, rate, dividend;
  Kind kind;
  std::size_t steps;
};

/// In discounted money, with an element for each path.
struct HedgedPaths {
  std::vector<double> payoff;
  std::array<std::vector<double>, kHedges> gains, turnover;

  /// Of the first path: the market at each time, and the shares held from each but the last.
  std::vector<double> spot, variance;
  std::array<std::vector<double>, kHedges> shares;
};

/// Hedges `count` paths, from the first of a block on.
HedgedPaths hedge_paths(const Experiment& experiment, Draws& draws, std::size_t block,
                        std::size_t count, const Settings& settings);

}  // namespace bnslrm::detail
