// What passes between the drift's equation and the kernel that solves it.
#pragma once

#include <cstddef>

#include "simd/complex.hpp"

namespace bnslrm::detail {

/// The solver works on Re z = 1/2, where |g| <= 1 whatever the drift.
inline constexpr double kDriftDamping = 0.5;

inline constexpr std::size_t kPadeDegree = 6;

/// The equation at n variances. Matrices are stored by rows, and in the Schur basis of the faded
/// d/dv, where that is triangular.
struct Collocation {
  std::size_t n;
  int steps;  ///< In time, up to an expiry.
  const Complex<double>* basis;
  const Complex<double>* shift;      ///< The faded d/dv.
  const Complex<double>* transport;  ///< -lam v d/dv.
  const Complex<double>* variance;
  const Complex<double>* epsilon;
  const Complex<double>* ones;  ///< The vector g at tau = 0.
  /// Of the Pade approximant's factors.
  const Complex<double>* poles;
  const Complex<double>* pole_over_zero;

  /// The blocks of scratch space that the kernel needs: eight triangles, a square, and vectors.
  [[nodiscard]] std::size_t scratch() const { return 5 * n * n + 32 * n; }
};

}  // namespace bnslrm::detail
