// The law of X = log(S_T / forward) at one expiry, through M(z) = E[e^{zX}]:
//
//   log M = c B v - z lam tau kappa(rho) + G,    c = (z^2 - z) / 2.
#pragma once

#include "bnslrm/model.hpp"
#include "models/gamma.hpp"
#include "models/inverse_gaussian.hpp"

namespace bnslrm::detail {

/// Calls `f` with the model's subordinator.
template <class F>
auto with_subordinator(const Model& model, const F& f) {
  if (model.family == Family::gamma) return f(Gamma{model.a, model.b});
  return f(InverseGaussian{model.a, model.b});
}

/// A model and the constants derived from it.
struct Process : Model {
  explicit Process(const Model& model);

  /// Whether the minimal martingale measure differs from the martingale model's own.
  [[nodiscard]] bool has_drift() const;
  /// The market price of risk.
  [[nodiscard]] double epsilon(double v) const;

  double theta_hat = 0;
  double mean_jump = 0;  ///< kappa'(0).
  double kappa_rho = 0;
  double c_rho = 0;
};

/// A process at one expiry.
struct Law {
  Law(const Process& of, double expiry);

  /// The real z for which M(z) is finite.
  [[nodiscard]] Interval strip() const;
  /// The range of epsilon over the variances that can follow `v`.
  [[nodiscard]] Interval epsilon_range(double v) const;

  const Process& process;
  double tau;
  double lam_tau;
  double decay;        ///< e^{-lam tau}.
  double B;            ///< (1 - e^{-lam tau}) / lam.
  double mean_rise;    ///< The mean of B(s) / B(tau) over 0 < s < tau.
  double compensator;  ///< lam tau kappa(rho).
};

template <class W>
W half_quadratic(const W& z) {
  return 0.5 * (z * (-1.0 + z));
}

/// log M without its term c B v.
template <class Subordinator, class W>
W jump_exponent(const Subordinator& H, const Law& law, const W& z, const W& c) {
  const W w0 = law.process.rho * z;
  const W w_inf = w0 + (1.0 / law.process.lam) * c;
  return H.integral(w0, law.B * c, w_inf, law.lam_tau) - law.compensator * z;
}

/// w1, the exponent that M gives to a jump at the start.
template <class W>
W first_exponent(const Law& law, const W& z, const W& c) {
  return law.process.rho * z + law.B * c;
}

/// The kernel j of I2, as a function of w1.
template <class Subordinator, class W>
W jump_kernel(const Subordinator& H, const Model& model, const W& w1) {
  return model.lam * H.covariation(w1, model.rho);
}

/// An upper bound on the jump exponent at a real p outside [0, 1], free of logarithms. The rate at
/// which it grows with tau is convex in w and so lies below its chord. Under the minimal martingale
/// measure that rate is linear in epsilon, so the ends of epsilon's range bound it.
template <class Subordinator, class T>
T jump_exponent_bound(const Subordinator& H, const Law& law, const Interval& epsilon, const T& p) {
  const Process& process = law.process;
  const auto rate = [&](const T& w) {
    const T martingale = process.lam * (H.kappa(w) - process.kappa_rho * p);
    if (epsilon.low == 0.0 && epsilon.high == 0.0) return martingale;
    const T tilt = process.c_rho * p - jump_kernel(H, process, w);
    return martingale + tilt * select(tilt < T(0.0), T(epsilon.low), T(epsilon.high));
  };
  return law.tau * ((1.0 - law.mean_rise) * rate(process.rho * p) +
                    law.mean_rise * rate(first_exponent(law, p, half_quadratic(p))));
}

}  // namespace bnslrm::detail
