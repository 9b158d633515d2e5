// One step of the filter of the variance; history/filter.hpp has the symbols.
#pragma once

#include "kernels/runs.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

BNSLRM_KERNEL void sum_filter(const FilterBlock* blocks, std::size_t size, const FilterStep& x,
                              double* sums) {
  Pack density = 0.0, first = 0.0, second = 0.0;
  // The nodes are evenly spaced, so each pack's phases are the last one's, turned.
  ComplexPack phase = cis(x.y * load(blocks[0].u));
  const ComplexPack turn = cis(Pack(x.y * 2.0 * blocks[0].u[0] * kLanes));
  for (std::size_t n = 0; n < size * kBlock; n += kLanes) {
    const FilterBlock& block = blocks[n / kBlock];
    const std::size_t lane = n % kBlock;
    const Pack D = load(block.D + lane);
    const Pack rest = 1.0 - x.scale * D;
    const Pack exponent = x.shift * D - x.shape * log(rest);
    const ComplexPack wave = exp(exponent) * phase;
    phase = phase * turn;
    const auto term = [&](const ComplexBlock& factor) {
      const ComplexPack own = load(factor, lane);
      return own.re * wave.re + own.im * wave.im;
    };
    // Under the tilt e^{D v}, the gamma variable keeps its shape and has this scale.
    const Pack scale = (x.decay * x.scale) / rest;
    const Pack mean = x.decay * x.shift + x.shape * scale;
    const Pack plain = term(block.factor[0]), slope = term(block.factor[1]);
    density = density + plain;
    first = first + slope + mean * plain;
    second = second + term(block.factor[2]) + 2.0 * mean * slope +
             (mean * mean + x.shape * scale * scale) * plain;
    if (lane + kLanes == kBlock && all(exponent < x.least)) break;
  }
  sums[0] = total(density);
  sums[1] = total(first);
  sums[2] = total(second);
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
