// A number with its derivative in one direction, so that a formula gives its own slope.
#pragma once

#include "simd/complex.hpp"

namespace bnslrm::detail {

template <class W>
struct Dual {
  W value;
  W slope;

  friend Dual operator+(const Dual& x, const Dual& y) {
    return {x.value + y.value, x.slope + y.slope};
  }
  friend Dual operator-(const Dual& x, const Dual& y) {
    return {x.value - y.value, x.slope - y.slope};
  }
  friend Dual operator*(const Dual& x, const Dual& y) {
    return {x.value * y.value, x.slope * y.value + x.value * y.slope};
  }
  friend Dual operator/(const Dual& x, const Dual& y) {
    const W quotient = x.value / y.value;
    return {quotient, (x.slope - quotient * y.slope) / y.value};
  }

  friend Dual operator+(double s, const Dual& x) { return {s + x.value, x.slope}; }
  friend Dual operator-(double s, const Dual& x) { return {s - x.value, -1.0 * x.slope}; }
  friend Dual operator*(double s, const Dual& x) { return {s * x.value, s * x.slope}; }
  friend Dual operator/(double s, const Dual& x) {
    const W quotient = s / x.value;
    return {quotient, -1.0 * quotient * x.slope / x.value};
  }

  friend Dual sqrt(const Dual& x) {
    const W root = sqrt(x.value);
    return {root, 0.5 * x.slope / root};
  }
  friend Dual log1p(const Dual& x) { return {log1p(x.value), x.slope / (1.0 + x.value)}; }
};

}  // namespace bnslrm::detail
