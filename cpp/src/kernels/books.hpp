// Kernels that sum a whole book: on a line, at the market's volatilities, or as a series.
#pragma once

#include "kernels/matrices.hpp"
#include "kernels/nodes.hpp"
#include "kernels/normal.hpp"
#include "kernels/sums.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

BNSLRM_KERNEL void add_strikes(std::size_t count, const double* k, const double* quantity,
                               const Path& line, ComplexBlock* strikes, std::size_t size) {
  for (std::size_t first = 0; first < size; first += kRestart) {
    const std::size_t nodes = kBlock * (size - first < kRestart ? size - first : kRestart);
    ComplexPack sum[kRestart * kBlock];
    for (std::size_t n = 0; n < nodes; ++n) sum[n] = {0.0, 0.0};
    for (std::size_t i = 0; i < count; i += kLanes) {
      const Pack own = load_some(k, i, count);
      const Mask padding = load(kMidpoints) >= static_cast<double>(count - i);
      const Pack size_now =
          select(padding, 0.0, load_some(quantity, i, count) * exp((1.0 - line.centre) * own));
      // Chebyshev's recurrence, as in sum_one_variance.
      const ComplexPack back = cis(0.5 * line.step * own);
      const Pack twice_cosine = 2.0 - 4.0 * back.im * back.im;
      ComplexPack term =
          size_now * cis(-(static_cast<double>(first * kBlock) + 0.5) * line.step * own);
      ComplexPack last = term * back * back;
      for (std::size_t n = 0; n < nodes; n += 2) {
        sum[n] = sum[n] + term;
        last = twice_cosine * term - last;
        sum[n + 1] = sum[n + 1] + last;
        term = twice_cosine * last - term;
      }
    }
    for (std::size_t n = 0; n < nodes; ++n) {
      strikes[first + n / kBlock].re[n % kBlock] += total(sum[n].re);
      strikes[first + n / kBlock].im[n % kBlock] += total(sum[n].im);
    }
  }
}

BNSLRM_KERNEL void weigh(NodeBlock* blocks, const ComplexBlock* strikes, std::size_t size) {
  for (std::size_t n = 0; n < size * kBlock; n += kLanes) {
    const ComplexPack factor = load(strikes[n / kBlock], n % kBlock);
    for (ComplexBlock& weight : blocks[n / kBlock].weight)
      store(weight, n % kBlock, factor * load(weight, n % kBlock));
  }
}

BNSLRM_KERNEL void sum_black_scholes(const SmileBook& book, double tau, double shift,
                                     std::size_t count, const double* log_forward, double* sums) {
  const double root = std::sqrt(tau);
  for (std::size_t j = 0; j < count; ++j) {
    const double forward = std::exp(log_forward[j]);
    Pack price = 0.0, delta = 0.0, vega = 0.0;
    for (std::size_t i = 0; i < book.count; i += kLanes) {
      const Pack k = load(book.log_strike + i) - log_forward[j];
      const Pack quantity = load(book.quantity + i);
      const Pack put = load(book.put + i);
      const Pack deviation = root * (load(book.vol + i) + shift);
      const Pack d1 = 0.5 * deviation - k / deviation;
      const Pack density = normal_density(d1);
      delta = delta + quantity * (normal_cdf(d1, density) - put);
      vega = vega + quantity * density;

      const Pack own = deviation * load(book.own + i);
      const Pack e1 = 0.5 * own - k / own;
      const Pack ratio = load(book.strike + i) * (1.0 / forward);
      const Pack height = normal_density(e1);
      price = price + quantity * (normal_cdf(e1, height) - put -
                                  ratio * (normal_cdf(e1 - own, height / ratio) - put));
    }
    sums[kTriple * j] = total(price);
    sums[kTriple * j + 1] = total(delta);
    sums[kTriple * j + 2] = root * total(vega);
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

}  // namespace bnslrm::detail::BNSLRM_TARGET
