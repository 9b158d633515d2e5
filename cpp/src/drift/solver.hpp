// Hedges under a drift: the transform comes from an equation, and goes through the same inversion.
#pragma once

#include <map>
#include <memory>

#include "fourier/inversion.hpp"

namespace bnslrm::detail {

/// A solve takes about this many expiries at a time, which bounds its memory.
inline constexpr std::size_t kMostExpiries = 300;

/// What the options of one expiry ask of the solver.
struct Demand {
  Interval v{HUGE_VAL, 0.0};
  double gain = 1.0;  ///< The largest e^{-q tau + k / 2}, by which errors of the transform grow.
};

/// Throws std::invalid_argument if the minimal martingale measure does not exist for an option.
void require_measure(const Process& process, const Options& options,
                     const Column<double>& variance);

/// Solves once for all the expiries, refining until its own estimate of the error meets `tol`.
std::unique_ptr<Transform> solve_drift(const Process& process,
                                       const std::map<double, Demand>& demands, double tol,
                                       bool greeks, const Settings& settings);

}  // namespace bnslrm::detail
