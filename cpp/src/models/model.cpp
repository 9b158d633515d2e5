#include "bnslrm/model.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "bnslrm/errors.hpp"
#include "checks.hpp"
#include "models/law.hpp"

namespace bnslrm {
namespace detail {

Process::Process(const Model& model) : Model(model) {
  validate(model);
  with_subordinator(model, [this](const auto& H) {
    theta_hat = H.theta_hat();
    mean_jump = H.mean();
    kappa_rho = H.kappa(rho);
    c_rho = std::abs(jump_kernel(H, *this, rho));
  });
  if (!std::isfinite(c_rho)) {
    throw AccuracyError("C_rho overflows at rho = " + show(rho) + ", lam = " + show(lam) +
                        ", a = " + show(a) + " and b = " + show(b) +
                        "; less extreme parameters would help");
  }
}

bool Process::has_drift() const {
  return (excess_return != 0.0 || beta != -0.5) && rho != 0.0 && a != 0.0;
}

double Process::epsilon(double v) const { return (excess_return + (beta + 0.5) * v) / (v + c_rho); }

Law::Law(const Process& of, double expiry) : process(of), tau(expiry), lam_tau(of.lam * expiry) {
  const double spent = -std::expm1(-lam_tau);
  decay = spent < 0.5 ? 1.0 - spent : std::exp(-lam_tau);
  B = spent / process.lam;
  mean_rise = lam_tau < 1e-4 ? 0.5 + lam_tau / 12.0 : 1.0 / spent - 1.0 / lam_tau;
  compensator = lam_tau * process.kappa_rho;
}

Interval Law::strip() const {
  const double slope = 0.5 * B - process.rho;
  const double sum = slope + std::sqrt(slope * slope + 2.0 * B * process.theta_hat);
  return {-2.0 * process.theta_hat / sum,
          B > 0.0 ? sum / B : std::numeric_limits<double>::infinity()};
}

Interval Law::epsilon_range(double v) const {
  const double lowest = process.epsilon(std::max(decay * v, std::numeric_limits<double>::min()));
  const double limit = process.beta + 0.5;
  return {std::min(lowest, limit), std::max(lowest, limit)};
}

}  // namespace detail

using detail::Law;
using detail::Process;
using detail::require;

void validate(const Model& model) {
  require("rho", model.rho, detail::kNotPositive);
  require("lam", model.lam, detail::kPositive);
  require("a", model.a, detail::kNotNegative);
  require("b", model.b, detail::kPositive);
  require("v0", model.v0, detail::kPositive);
  require("excess_return", model.excess_return, detail::kFinite);
  require("beta", model.beta, detail::kFinite);
}

double c_rho(const Model& model) { return Process(model).c_rho; }

std::complex<double> characteristic_function(const Model& model, std::complex<double> u,
                                             double tau) {
  using Number = std::complex<double>;
  const Process process(model);
  if (std::isnan(u.real()) || std::isnan(u.imag()) || std::isnan(tau)) return std::nan("");
  require("u", std::abs(u), detail::kFinite);
  require("tau", tau, detail::kNotNegative);
  if (tau == 0.0) return 1.0;

  const Law law(process, tau);
  // The drift (beta + 1/2) v adds to the coefficient of the integrated variance.
  const auto coefficient = [&](auto z) {
    return detail::half_quadratic(z) + (model.beta + 0.5) * z;
  };
  const double p = -u.imag();
  const double highest = model.rho * p + law.B * std::max(coefficient(p), 0.0);
  if (model.a > 0.0 && highest >= process.theta_hat) {
    throw std::invalid_argument("u must lie in the strip where the expectation is finite, got " +
                                detail::show(u.imag()) + " as its imaginary part");
  }

  const Number z(p, u.real());
  const Number c = coefficient(z);
  Number exponent = c * (law.B * model.v0) + z * (model.excess_return * tau);
  if (p == 0.0 && exponent.real() < -800.0) return 0.0;
  if (model.a > 0.0) {
    exponent += detail::with_subordinator(model, [&](const auto& H) {
      const Number q0 = process.theta_hat - model.rho * z;
      const Number q1 = q0 - law.B * c;
      const Number q_inf = q0 - c / model.lam + 1e-150;
      if (2.0 * std::abs(q_inf) < std::min(std::abs(q0), std::abs(q1))) {
        return H.integral_near_pole(q0, q1, q_inf, law.lam_tau) - law.compensator * z;
      }
      using Plain = detail::Complex<double>;
      const Plain jumps =
          detail::jump_exponent(H, law, Plain{z.real(), z.imag()}, Plain{c.real(), c.imag()});
      return Number(jumps.re, jumps.im);
    });
  }
  const Number value = std::exp(exponent);
  if (!std::isfinite(std::abs(value))) {
    throw AccuracyError(
        "the characteristic function overflows; a smaller u or tau, or less extreme parameters, "
        "would help");
  }
  return value;
}

Interval damping_interval(const Model& model, double tau) {
  const Process process(model);
  require("tau", tau, detail::kNotNegative);
  if (tau == 0.0 && model.rho == 0.0) return {-HUGE_VAL, HUGE_VAL};
  return Law(process, tau).strip();
}

Margins assumptions(const Model& model, double tau) {
  const Process process(model);
  require("tau", tau, detail::kNotNegative);
  const Law law(process, tau);
  return {process.theta_hat - 2.0 * std::max(law.B, -model.rho),
          1.0 + law.epsilon_range(model.v0).low};
}

}  // namespace bnslrm
