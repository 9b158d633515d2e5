// Kernels for a book whose strikes are folded into the weights of a line.
#pragma once

#include "simd/matrices.hpp"
#include "simd/nodes.hpp"
#include "simd/sums.hpp"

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

/// The exponent is quadratic in the number of the node, so from one pack of nodes to the next the
/// factor changes by a ratio that shrinks steadily.
BNSLRM_KERNEL void sum_folded_one(const NodeBlock* blocks, std::size_t size, const Path& line,
                                  double k, double V, double* sums) {
  constexpr std::size_t kRun = 32 * kLanes;
  constexpr auto kStride = static_cast<double>(kLanes);
  const double d = line.centre;
  const double height = (1.0 - d) * (k - 0.5 * d * V);
  const double angle = line.step * ((d - 0.5) * V - k);
  const double fade = 0.5 * line.step * line.step * V;
  const Pack shrink = exp(Pack(-2.0 * kStride * kStride * fade));
  const ComplexPack turn = cis(Pack(kStride * angle));

  Products sum[kTriple];
  for (std::size_t first = 0; first < size * kBlock; first += kRun) {
    const Pack m = static_cast<double>(first) + load(kMidpoints);
    ComplexPack term = exp(height - m * m * fade) * cis(m * angle);
    ComplexPack ratio = exp(-kStride * fade * (2.0 * m + kStride)) * turn;
    for (std::size_t n = first; n < first + kRun && n < size * kBlock; n += kLanes) {
      for (std::size_t g = 0; g < kTriple; ++g)
        sum[g].add(term, load(blocks[n / kBlock].weight[g], n % kBlock));
      term = term * ratio;
      ratio = shrink * ratio;
    }
  }
  for (std::size_t g = 0; g < kTriple; ++g) sums[g] = total(sum[g].sum().re);
}

BNSLRM_KERNEL void weigh(NodeBlock* blocks, const ComplexBlock* strikes, std::size_t size) {
  for (std::size_t n = 0; n < size * kBlock; n += kLanes) {
    const ComplexPack factor = load(strikes[n / kBlock], n % kBlock);
    for (ComplexBlock& weight : blocks[n / kBlock].weight)
      store(weight, n % kBlock, factor * load(weight, n % kBlock));
  }
}

BNSLRM_KERNEL void sum_afresh(const Law& law, const Path& line, const ComplexBlock* strikes,
                              std::size_t size, double k, double V, double* sums) {
  constexpr std::size_t kRun = 8;
  for (std::size_t g = 0; g < kTriple; ++g) sums[g] = 0.0;
  for (std::size_t first = 0; first < size; first += kRun) {
    const std::size_t run = size - first < kRun ? size - first : kRun;
    NodeBlock blocks[kRun];
    nodes(law, line, first, first + run, blocks);
    weigh(blocks, strikes + first, run);
    double part[kTriple];
    sum_one(blocks, run, 1, k, V, part, 1);
    for (std::size_t g = 0; g < kTriple; ++g) sums[g] += part[g];
  }
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
