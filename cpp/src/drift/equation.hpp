// The equation for g(tau, v; z) = E*[(S_T / forward)^z] under the minimal martingale measure:
//
//   dg/dtau = -lam v dg/dv + (c v - z lam kappa(rho) + z epsilon C_rho) g + D[1] - epsilon D[e^{rho
//   x} - 1], D[p](v) = integral of (e^{rho z x} g(v + x) - g(v)) p(x) nu(dx).
//
// A jump of x shifts g by exp(x d/dv), so D[1] = lam kappa(rho z + d/dv) g. That is a function of
// a matrix, with no quadrature to oscillate.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "drift/variance_grid.hpp"
#include "models/law.hpp"

namespace bnslrm::detail {

/// Everything that the error depends on rises together, so that two levels' difference shows it.
struct Resolution {
  int points;
  int steps;    ///< In time, up to an expiry.
  double tail;  ///< Jumps pass the top of the grid with a probability of about e^{-tail}.
};

class Equation {
 public:
  /// For starting variances in `v` and expiries up to `horizon`.
  Equation(const Process& process, const Interval& v, double horizon, const Resolution& resolution);

  [[nodiscard]] const VarianceGrid& grid() const { return grid_; }

  /// The solutions at z = 1/2 + i u for up to a block of u, each with a column for each of the
  /// rising expiries. Its rows are fields, each at every point of the grid: g and D[e^{rho x} - 1],
  /// then for greeks g times the channels kByVariance and kJumpRate.
  [[nodiscard]] std::vector<Eigen::MatrixXcd> solve(std::vector<double> u,
                                                    const std::vector<double>& expiries,
                                                    bool greeks) const;

 private:
  struct Extent {
    double shift;
    double cushion;  ///< Keeps epsilon bounded below the variances that can occur.
    double top;
    double fade;  ///< Jumps slow to a halt over about this distance below the top.
  };
  static Extent extent(const Process& process, const Interval& v, double horizon, double tail);
  Equation(const Process& process, const Extent& extent, const Resolution& resolution);

  const Process* process_;
  int steps_;
  VarianceGrid grid_;
  // As in a Collocation.
  std::vector<Complex<double>> basis_, shift_, transport_, variance_, epsilon_, ones_;
};

}  // namespace bnslrm::detail
