#pragma once

#include "books/contracts.hpp"

namespace bnslrm::detail {

/// The responses to the model's one shock between jumps: sqrt(v) S dX/dS.
Eigen::MatrixXd diffusion_responses(const Contracts& contracts);

/// What stands for that on a real market: Black-Scholes greeks at each option's own volatility,
/// times the moves of the asset and of the smile; and the noise in each instrument's quote.
Eigen::MatrixXd market_responses(const Contracts& contracts, const MarketRisk& market);

}  // namespace bnslrm::detail
