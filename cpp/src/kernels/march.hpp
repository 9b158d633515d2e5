// The kernel that solves the equation of drift/equation.hpp, with a frequency in each lane.
#pragma once

#include <array>

#include "kernels/matrices.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

/// Steps of y' = H y by the (5, 6) Pade approximant of the exponential. That is L-stable, which the
/// stiff rates at high variances need, and each of its factors costs one Hessenberg solve: n^2
/// operations where a matrix exponential takes n^3.
class Propagator {
 public:
  Propagator(const Hessenberg& H, const Collocation& system, Arena& arena)
      : H_(H),
        system_(system),
        solved_(arena.take(system.n)),
        factors_{{{system.n, arena},
                  {system.n, arena},
                  {system.n, arena},
                  {system.n, arena},
                  {system.n, arena},
                  {system.n, arena}}} {}

  void advance(Entry* y, double step, std::size_t steps) {
    // Equally spaced expiries give steps that differ by rounding alone.
    if (std::abs(step - step_) > 1e-12 * step) {
      step_ = step;
      for (std::size_t f = 0; f < kPadeDegree; ++f)
        factors_[f].factor(H_, spread(step / system_.poles[f]));
    }
    for (std::size_t i = 0; i < steps * kPadeDegree; ++i) {
      // (1 - x / zero) / (1 - x / pole) = r + (1 - r) / (1 - x / pole), with r = pole / zero.
      const Entry r = spread(system_.pole_over_zero[i % kPadeDegree]);
      for (std::size_t k = 0; k < system_.n; ++k) solved_[k] = y[k];
      factors_[i % kPadeDegree].solve_in_place(solved_);
      for (std::size_t k = 0; k < system_.n; ++k) y[k] = solved_[k] + r * (y[k] - solved_[k]);
    }
  }

 private:
  const Hessenberg& H_;
  const Collocation& system_;
  Entry* solved_;
  std::array<ShiftedHessenberg, kPadeDegree> factors_;
  double step_ = 0.0;
};

class March {
 public:
  March(const Process& process, const Collocation& system, const Single& u, Arena arena)
      : process_(process),
        system_(system),
        n_(system.n),
        z_{kDriftDamping, u},
        arena_(arena),
        plain_(n_, arena_),
        tilted_(n_, arena_) {
    jumps(process.rho * z_, plain_);
    jumps(process.rho * (1.0 + z_), tilted_);
    const double compensator = process.lam * process.kappa_rho;
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t j = i; j < n_; ++j) tilted_[i][j] = tilted_[i][j] - plain_[i][j];
      tilted_[i][i] = -compensator + tilted_[i][i];
      plain_[i][i] = plain_[i][i] - compensator * z_;
    }
  }

  void run(const Frequencies& wanted, std::size_t lane) {
    const Hessenberg H(generator(), n_, arena_);
    Propagator propagator(H, system_, arena_);
    Entry* y = arena_.take(n_);
    Entry* g = arena_.take(n_);
    Entry* tilted_g = arena_.take(n_);
    Entry* rate = arena_.take(n_);
    for (std::size_t i = 0; i < n_; ++i) y[i] = spread(system_.ones[i]);
    H.to_reduced(y);
    for (std::size_t e = 0; e < wanted.expiries; ++e) {
      const double span = wanted.tau[e] - (e == 0 ? 0.0 : wanted.tau[e - 1]);
      const double steps = std::ceil(system_.steps * span / wanted.tau[e]);
      propagator.advance(y, span / steps, static_cast<std::size_t>(steps));
      for (std::size_t i = 0; i < n_; ++i) g[i] = y[i];
      H.from_reduced(g);
      for (std::size_t i = 0; i < n_; ++i) tilted_g[i] = dot(tilted_[i], g, i, n_);

      ComplexBlock* out = wanted.out + e * wanted.fields * n_;
      write(g, out, lane);
      write(tilted_g, out + n_, lane);
      if (wanted.fields < 3) continue;
      for (std::size_t i = 0; i < n_; ++i) tilted_g[i] = process_.c_rho * z_ * g[i] - tilted_g[i];
      for (std::size_t i = 0; i < n_; ++i)
        rate[i] = dot(plain_[i], g, i, n_) + dot(system_.epsilon + i * n_, tilted_g, 0, n_);
      write(rate, out + 2 * n_, lane);
    }
  }

 private:
  /// lam kappa(w + d/dv).
  void jumps(const Entry& w, Triangular& out) const {
    Arena scratch = arena_;
    const Triangular at(n_, scratch);
    for (std::size_t i = 0; i < n_; ++i) {
      for (std::size_t j = i; j < n_; ++j) at[i][j] = spread(system_.shift[i * n_ + j]);
      at[i][i] = at[i][i] + w;
    }
    out.assign(process_.lam *
               with_subordinator(process_, [&](const auto& H) { return H.kappa(at); }));
  }

  /// The matrix of the equation's right side.
  Entry* generator() {
    Entry* matrix = arena_.take(n_ * n_);
    Entry* column = arena_.take(n_);
    const Entry c = half_quadratic(z_);
    for (std::size_t j = 0; j < n_; ++j) {
      for (std::size_t k = 0; k <= j; ++k) column[k] = tilted_[k][j];
      column[j] = column[j] - process_.c_rho * z_;
      for (std::size_t i = 0; i < n_; ++i) {
        const std::size_t at = i * n_ + j;
        const Entry entry = spread(system_.transport[at]) + c * spread(system_.variance[at]) -
                            dot(system_.epsilon + i * n_, column, 0, j + 1);
        matrix[at] = i <= j ? entry + plain_[i][j] : entry;
      }
    }
    return matrix;
  }

  /// From the Schur basis to the points of the grid.
  void write(const Entry* field, ComplexBlock* out, std::size_t lane) const {
    for (std::size_t i = 0; i < n_; ++i)
      store(out[i], lane, dot(system_.basis + i * n_, field, 0, n_));
  }

  const Process& process_;
  const Collocation& system_;
  std::size_t n_;
  Entry z_;
  Arena arena_;
  Triangular plain_;   ///< D[1] - z lam kappa(rho).
  Triangular tilted_;  ///< D[e^{rho x} - 1].
};

BNSLRM_KERNEL void march(const Process& process, const Collocation& system,
                         const Frequencies& wanted, ComplexBlock* scratch) {
  for (std::size_t lane = 0; lane < wanted.count; lane += Register::size)
    March(process, system, load<Single>(wanted.u + lane), {reinterpret_cast<Entry*>(scratch)})
        .run(wanted, lane);
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
