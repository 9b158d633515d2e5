#pragma once

#include <complex>
#include <cstdint>

namespace bnslrm {

enum class Family : std::uint8_t { gamma, inverse_gaussian };

/// A Barndorff-Nielsen-Shephard model, with J(t) = H(lam t) for the subordinator H(a, b):
///
///   dv   = -lam v dt + dJ
///   dS/S = (r - q + excess_return + (beta + 1/2) v) dt + sqrt(v) dW + (e^{rho dJ} - 1,
///   compensated)
struct Model {
  Family family;
  double rho;
  double lam;
  double a;
  double b;
  double v0;
  double excess_return = 0.0;
  double beta = -0.5;
};

struct Interval {
  double low;
  double high;
};

/// How far each item of the paper's Assumption 2.2 is from failing; positive where it holds.
struct Margins {
  double moments;  ///< Item 1: theta_hat - 2 max(B(tau), |rho|).
  double measure;  ///< Item 2: 1 + the least epsilon(v) that the variance can reach.
};

/// Throws std::invalid_argument naming a parameter out of range. Every function below calls it.
void validate(const Model& model);

/// The variance that jumps add to returns, per year.
double c_rho(const Model& model);

/// E[exp(i u log(S_T / forward))] under the real-world measure.
std::complex<double> characteristic_function(const Model& model, std::complex<double> u,
                                             double tau);

/// The open interval of dampings d with rho d + (d^2 - d) B(tau) / 2 < theta_hat.
Interval damping_interval(const Model& model, double tau);

Margins assumptions(const Model& model, double tau);

}  // namespace bnslrm
