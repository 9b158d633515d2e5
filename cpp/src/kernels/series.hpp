// Kernels that fit and sum Chebyshev series.
#pragma once

#include "kernels/sums.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

BNSLRM_KERNEL void chebyshev_terms(std::size_t n, const double* weights, std::size_t run,
                                   double* values, double* terms) {
  // Even terms see only the sum of two values that mirror each other, and odd ones the difference.
  for (std::size_t i = 0; i < n / 2; ++i) {
    double* right = values + i * run;
    double* left = values + (n - 1 - i) * run;
    for (std::size_t j = 0; j < run; ++j) {
      const double difference = right[j] - left[j];
      right[j] += left[j];
      left[j] = -difference;
    }
  }
  for (std::size_t k = 0; k < n; ++k) {
    const std::size_t first = k % 2 == 0 ? 0 : (n + 1) / 2;
    const std::size_t end = k % 2 == 0 ? (n + 1) / 2 : n;
    for (std::size_t j = 0; j < run; j += kLanes) {
      Pack sum = 0.0;
      for (std::size_t i = first; i < end; ++i)
        sum = sum + weights[k * n + i] * load(values + i * run + j);
      store(terms + k * run + j, sum);
    }
  }
}

BNSLRM_KERNEL void sum_series(const SeriesTerms& series, const double* at, double* sums) {
  // All three recurrences run in step, since each alone would wait on itself.
  double T[kMostOrder][3] = {{1.0, 1.0, 1.0}, {at[0], at[1], at[2]}};
  for (std::size_t n = 2; n < series.order; ++n) {
    for (std::size_t d = 0; d < 3; ++d) T[n][d] = 2.0 * at[d] * T[n - 1][d] - T[n - 2][d];
  }
  using Four =
      std::conditional_t<(Register::size > 4), xsimd::make_sized_batch_t<double, 4>, Register>;
  constexpr std::size_t kParts = 4 / Four::size;
  Four sum[kParts];
  for (Four& part : sum) part = 0.0;
  const GridPoint* term = series.terms;
  for (const SeriesRow* row = series.rows; row != series.rows + series.count; ++row) {
    const double weight = T[row->second][1] * T[row->third][2];
    for (std::size_t p = 0; p < kParts; ++p) {
      const auto get = [&](std::size_t n) {
        return Four::load_unaligned(term[n].channel + p * Four::size);
      };
      Four even = 0.0, odd = 0.0;
      for (std::size_t n = 0; n < row->length; n += 2) {
        even += get(n) * T[n][0];
        odd += get(n + 1) * T[n + 1][0];
      }
      sum[p] += (even + odd) * weight;
    }
    term += row->length;
  }
  for (std::size_t p = 0; p < kParts; ++p) sum[p].store_unaligned(sums + p * Four::size);
}

BNSLRM_KERNEL void sum_series_across(const SeriesTerms& series, std::size_t count,
                                     const std::array<double*, kTriple>& at) {
  for (std::size_t i = 0; i < count; i += kLanes) {
    Pack T[3][kMostOrder];
    for (std::size_t d = 0; d < 3; ++d) {
      T[d][0] = 1.0;
      T[d][1] = load(at[d] + i);
    }
    for (std::size_t n = 2; n < series.order; ++n) {
      for (auto& t : T) t[n] = 2.0 * t[1] * t[n - 1] - t[n - 2];
    }
    Pack sum[kTriple] = {0.0, 0.0, 0.0};
    const GridPoint* term = series.terms;
    for (const SeriesRow* row = series.rows; row != series.rows + series.count; ++row) {
      Pack own[kTriple] = {0.0, 0.0, 0.0};
      for (std::size_t n = 0; n < row->length; ++n, ++term) {
        for (std::size_t g = 0; g < kTriple; ++g) own[g] = own[g] + term->channel[g] * T[0][n];
      }
      const Pack weight = T[1][row->second] * T[2][row->third];
      for (std::size_t g = 0; g < kTriple; ++g) sum[g] = sum[g] + weight * own[g];
    }
    for (std::size_t g = 0; g < kTriple; ++g) store(at[g] + i, sum[g]);
  }
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
