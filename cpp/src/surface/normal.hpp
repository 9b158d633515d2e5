// Black and Scholes's formula, for one option at a time.
#pragma once

#include <algorithm>
#include <cmath>

#include "bnslrm/options.hpp"

namespace bnslrm::detail {

inline constexpr double kMonth = 30.0 / 365.0;

inline double normal_below(double x) { return 0.5 * std::erfc(-x / std::sqrt(2.0)); }
inline double normal_density(double x) { return 0.3989422804014327 * std::exp(-0.5 * x * x); }

/// On a discounted forward of 1, with k = log(strike / forward).
class BlackScholes {
 public:
  BlackScholes(double k, double tau, double vol, Kind kind)
      : k_(k),
        root_tau_(std::sqrt(tau)),
        deviation_(std::max(vol * root_tau_, 1e-150)),
        sign_(kind == Kind::put ? -1.0 : 1.0) {}

  [[nodiscard]] double d1() const { return 0.5 * deviation_ - k_ / deviation_; }
  [[nodiscard]] double delta() const { return sign_ * normal_below(sign_ * d1()); }
  [[nodiscard]] double vega() const { return root_tau_ * normal_density(d1()); }
  [[nodiscard]] double price() const {
    return delta() - sign_ * std::exp(k_) * normal_below(sign_ * (d1() - deviation_));
  }

 private:
  double k_;
  double root_tau_;
  double deviation_;
  double sign_;
};

}  // namespace bnslrm::detail
