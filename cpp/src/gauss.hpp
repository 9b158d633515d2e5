// The Gauss-Legendre rule on [0, 1].
#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>

#include "simd/block.hpp"

namespace bnslrm::detail {

template <int N>
struct Gauss {
  Gauss() {
    for (int i = 0; i < N; ++i) {
      double t = -std::cos(kPi * (i + 0.75) / (N + 0.5));
      double slope = 0.0;
      std::array<double, N + 1> P{1.0};
      for (int iteration = 0; iteration < 6; ++iteration) {
        P[1] = t;
        for (int n = 2; n <= N; ++n) P[n] = ((2 * n - 1) * t * P[n - 1] - (n - 1) * P[n - 2]) / n;
        slope = N * (P[N - 1] - t * P[N]) / (1.0 - t * t);
        t -= P[N] / slope;
      }
      at[i] = 0.5 * (1.0 + t);
      weight[i] = 1.0 / ((1.0 - t * t) * slope * slope);
      for (int n = N - 2; n < N; ++n)
        last_two(i, n % 2) = P[n] * std::sqrt((2 * n + 1) * weight[i]);
    }
  }

  Eigen::Array<double, N, 1> at;
  Eigen::Array<double, N, 1> weight;
  Eigen::Matrix<double, N, 2> last_two;  ///< Takes values times sqrt(weight) to coefficients.
};

}  // namespace bnslrm::detail
