// Where a put is exercised, and what that adds to it. The method is that of Andersen, Lake and
// Offengenden (2016): the boundary is the fixed point of an integral equation, held at Chebyshev
// points in the root of time.
#pragma once

#include <Eigen/Core>

namespace bnslrm::detail {

/// The strike and the life are both 1, so the yields and the volatility are those of the life.
class PutBoundary {
 public:
  static constexpr int kPoints = 6;

  /// Either the rate is positive, or it is zero and the dividend yield negative.
  PutBoundary(double rate, double dividend, double deviation);

  [[nodiscard]] bool exercised(double log_spot) const;

  /// The worth of early exercise, at a spot where that is not yet due.
  [[nodiscard]] double premium(double log_spot) const;

 private:
  double rate_;
  double dividend_;
  double deviation_;
  double top_;                              ///< The logarithm of the boundary at expiry.
  Eigen::Array<double, kPoints, 1> depth_;  ///< How far below that it is at each point.
};

}  // namespace bnslrm::detail
