// Kernels on the normal distribution: its CDF, and Black-Scholes implied volatility.
#pragma once

#include "kernels/runs.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

inline constexpr double kRootTwoPi = 2.5066282746310002;

/// The Mills ratio R(y) = Phi(-y) / phi(y), for y >= -1.
inline Pack mills(const Pack& y) {
  // The Chebyshev interpolant of (y + 2) R(y), in (3 y - 17) / (3 y + 23).
  static constexpr double kScaled[] = {
      1.3142368582160886,     -0.6386969494810828,    0.6220243933825526,
      -0.5353278901679426,    0.39637502883160386,    -0.23684951584125377,
      0.09108767322055379,    0.015582808620859255,   -0.07363393944713055,
      0.08890971431976086,    -0.07650143374582101,   0.05288671302486473,
      -0.03014701841512655,   0.013995533068931936,   -0.004997505338348902,
      0.0011271348818625323,  2.68247300446581e-05,   -0.00015155079974524065,
      6.165044323852511e-05,  -4.332928595662613e-06, -6.827632787444031e-06,
      2.7980935448255783e-06, 1.5027716280383402e-07, -3.961269689821671e-07,
      5.8835308206737955e-08, 2.748391771351067e-08,  -7.505491218188545e-09};
  const Pack q = (3.0 * y - 17.0) / (3.0 * y + 23.0);
  return polynomial(q, kScaled) / (y + 2.0);
}

inline Pack normal_density(const Pack& x) {
  const Pack y = select(abs(x) >= 40.0, 40.0, abs(x));
  return exp(-0.5 * y * y) * (1.0 / kRootTwoPi);
}

inline Pack normal_cdf(const Pack& x, const Pack& density) {
  const Pack tail = density * mills(select(abs(x) >= 40.0, 40.0, abs(x)));
  return select(x < 0.0, tail, 1.0 - tail);
}

inline Pack normal_cdf(const Pack& x) { return normal_cdf(x, normal_density(x)); }

BNSLRM_KERNEL void normal_cdfs(std::size_t count, double* x) {
  for (std::size_t i = 0; i < count; i += kLanes) store(x + i, normal_cdf(load(x + i)));
}

/// R(h - t) - R(h + t) from the Taylor series at h, since the difference cancels for a small t.
/// The derivatives of R(-z) obey d[n + 1] = z d[n] + n d[n - 1].
inline Pack mills_difference(const Pack& h, const Pack& t, const Pack& mills_at_h) {
  Pack even = mills_at_h;
  Pack odd = t * (1.0 - h * even);
  Pack sum = odd;
  BNSLRM_UNROLL
  for (int n = 2; n <= 16; n += 2) {
    even = (t * t * even - h * t * odd) * (1.0 / n);
    odd = (t * t * odd - h * t * even) * (1.0 / (n + 1));
    sum = sum + odd;
  }
  return 2.0 * sum;
}

/// With s the deviation, h = x / s and t = s / 2, an option out of the money is worth
/// vega (R(h - t) - R(h + t)) and lacks vega (R(t - h) + R(h + t)) of its upper bound, where
/// vega = phi(h) e^{-t^2 / 2}. Halley's method on the logarithm of the smaller of the two keeps
/// the full relative accuracy of the price at both ends.
inline Pack implied_deviation(const Pack& x, const Pack& value, const Pack& lack,
                              const Pack& log_scale) {
  const Mask low = log_scale < 0.0 || value < lack;
  const Pack sign = select(low, 1.0, -1.0);
  const Pack target = kRootTwoPi * select(low, value, lack);

  // Starts within about 15%: from the Bachelier price below, and from the normal tail above.
  const Pack ratio = select(low, max(x / target, 1e-18), value / lack);
  const Pack depth = log_near_one(1.0 + ratio, ratio) - log_scale;
  const Pack d1 = 1.2 * sqrt(depth);
  const Pack above = d1 + sqrt(d1 * d1 + 2.0 * x);
  const Pack below = ratio * target * (sqrt(1.0 + 2.0 * depth) + 1.0) / (2.0 * depth);
  // These limits keep the arguments of R above -1.
  const Pack most = select(low, 1.0 + sqrt(1.0 + 2.0 * x), HUGE_VAL);
  const Pack least = select(low, 0.0, sqrt(2.0 * x));
  Pack s = min(select(low, below, above), most);

  Mask done = s < 0.0;
  for (int iteration = 0; iteration < 40 && !all(done); ++iteration) {
    const Pack h = x / s;
    const Pack t = 0.5 * s;
    const Mask series = low && t < 0.25 && x < 2.0;
    const Pack first = mills(select(series, h, sign * (h - t)));
    Pack width = mills_difference(h, t, first);
    if (!all(series)) width = select(series, width, first - sign * mills(h + t));

    const Pack newton = sign * width * (0.5 * (h * h + t * t) + log_scale - log(width / target));
    const Pack bend = (h * h - t * t) / s - sign / width;
    const Pack step = newton / max(1.0 + 0.5 * newton * bend, 0.5);
    s = select(done, s, min(max(s + step, max(0.25 * s, least)), most));
    done = done || abs(step) < 3e-6 * s;
  }
  return select(done, s, NAN);
}

BNSLRM_KERNEL void implied_deviations(std::size_t count, const double* x, const double* value,
                                      const double* lack, const double* log_scale, double* out) {
  for (std::size_t i = 0; i < count; i += kLanes) {
    store(out + i,
          implied_deviation(load(x + i), load(value + i), load(lack + i), load(log_scale + i)));
  }
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
