#include "drift/equation.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "drift/hessenberg.hpp"
#include "drift/propagator.hpp"

namespace bnslrm::detail {

using Eigen::MatrixXcd;

/// The variance reaches its start, plus what the jumps bring on average, plus an exponential tail.
Equation::Extent Equation::extent(const Process& process, const Interval& v, double horizon,
                                  double tail) {
  const Law law(process, horizon);
  const double usual = process.mean_jump * (1.0 - law.decay) * std::max(process.beta + 1.5, 1.0);
  const double premium =
      std::sqrt(std::max(process.excess_return, 0.0) * process.c_rho * law.B / -process.rho);
  const double bulk = v.high + 2.0 * (usual + premium);
  const double fade = std::max(1.0 / process.theta_hat, bulk / 12.0);
  // With little leverage epsilon has a pole just below v = 0. The cushion moves it away, and has
  // faded to e^{-tail} at the least variance that can occur.
  const double room = law.decay * v.low / tail;
  const double cushion = process.c_rho < 0.2 * room ? room : 0.0;
  // Near v = 0, g changes on the scale of the least variance, and epsilon on that of its pole.
  return {0.5 * std::min(v.low, process.c_rho + cushion), cushion, bulk + tail * fade, fade};
}

Equation::Equation(const Process& process, const Interval& v, double horizon,
                   const Resolution& resolution)
    : Equation(process, extent(process, v, horizon, resolution.tail), resolution) {}

// Neither end needs a boundary condition: the decay stops at v = 0, and the jumps at the top.
// Cutting them off there instead would leave a kink, and cost the spectral convergence.
Equation::Equation(const Process& process, const Extent& extent, const Resolution& resolution)
    : process_(&process),
      steps_(resolution.steps),
      grid_(resolution.points, extent.shift, extent.top) {
  const Eigen::ArrayXd v = grid_.points();
  const MatrixXcd derivative = grid_.derivative();
  const auto scaled = [](const Eigen::ArrayXd& rows, const MatrixXcd& matrix) {
    return MatrixXcd(rows.matrix().asDiagonal() * matrix);
  };
  const Eigen::ComplexSchur<MatrixXcd> schur(
      scaled(-((v - extent.top) / extent.fade).expm1(), derivative));
  basis_ = schur.matrixU();
  shift_.m = schur.matrixT().triangularView<Eigen::Upper>();
  const MatrixXcd inverse = basis_.adjoint();
  transport_ = inverse * scaled(-process.lam * v, derivative * basis_);
  variance_ = inverse * scaled(v, basis_);
  const auto epsilon = [&](double at) {
    return process.epsilon(
        extent.cushion > 0.0 ? at + extent.cushion * std::exp(-at / extent.cushion) : at);
  };
  epsilon_ = inverse * scaled(v.unaryExpr(epsilon), basis_);
}

MatrixXcd Equation::solve(double u, const std::vector<double>& expiries, bool greeks) const {
  const Process& process = *process_;
  const Eigen::Index n = grid_.size();
  const std::complex<double> z(kDriftDamping, u);
  const auto jumps = [&](std::complex<double> w) {
    return with_subordinator(process,
                             [&](const auto& H) { return process.lam * H.kappa(w + shift_); })
        .m;
  };
  const double compensator = process.lam * process.kappa_rho;
  const MatrixXcd plain = jumps(process.rho * z);
  MatrixXcd tilted = jumps(process.rho * (z + 1.0)) - plain;
  tilted.diagonal().array() -= compensator;

  MatrixXcd jump_rate = z * process.c_rho * epsilon_ + plain;
  jump_rate.diagonal().array() -= z * compensator;
  for (Eigen::Index j = 0; j < n; ++j) {
    jump_rate.col(j).noalias() -= epsilon_.leftCols(j + 1) * tilted.col(j).head(j + 1);
  }

  const Hessenberg hessenberg(transport_ + half_quadratic(z) * variance_ + jump_rate);
  Propagator propagator(hessenberg.packed());
  Eigen::VectorXcd y = basis_.colwise().sum().adjoint();
  hessenberg.to_reduced(y);
  MatrixXcd g(n, static_cast<Eigen::Index>(expiries.size()));
  double now = 0.0;
  for (Eigen::Index e = 0; e < g.cols(); ++e) {
    const double span = expiries[e] - now;
    const int steps = static_cast<int>(std::ceil(steps_ * span / expiries[e]));
    propagator.advance(y, span / steps, steps);
    g.col(e) = y;
    hessenberg.from_reduced(g.col(e));
    now = expiries[e];
  }

  MatrixXcd solution((greeks ? 4 : 2) * n, g.cols());
  solution.topRows(2 * n) << basis_ * g, basis_ * (tilted * g);
  if (greeks) {
    const MatrixXcd derivative = grid_.derivative();
    solution.bottomRows(2 * n) << derivative * solution.topRows(n), basis_ * (jump_rate * g);
  }
  return solution;
}

}  // namespace bnslrm::detail
