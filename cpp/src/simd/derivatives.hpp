// Kernels that turn the weights of one triple of channels into those of the next.
#pragma once

#include "models/dual.hpp"
#include "simd/elementary.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

template <class Subordinator>
void next_triple_for(const Subordinator& H, const Law& law, std::size_t triple, NodeBlock& block,
                     std::size_t lane) {
  const Process& process = law.process;
  const ComplexPack z = load(block.z, lane);
  const ComplexPack c = half_quadratic(z);
  const ComplexPack kappa1 = H.kappa(first_exponent(law, z, c));
  const auto scale = [&](const ComplexPack& base, const ComplexPack& first,
                         const ComplexPack& second, const ComplexPack& third) {
    store(block.weight[0], lane, base * first);
    store(block.weight[1], lane, base * second);
    store(block.weight[2], lane, base * third);
  };
  if (triple == 1) {
    return scale(load(block.weight[0], lane), c, law.B * c,
                 process.lam * (kappa1 - process.kappa_rho * z));
  }

  using Number = Dual<ComplexPack>;
  const ComplexPack one{1.0, 0.0};
  const ComplexPack w0 = process.rho * z;
  const ComplexPack c_over_lam = (1.0 / process.lam) * c;
  const ComplexPack by_w0 = H.integral(Number{w0, one}, Number{law.B * c, {0.0, 0.0}},
                                       Number{w0 + c_over_lam, one}, law.lam_tau)
                                .slope;
  const double kappa_slope = H.kappa(Dual<double>{process.rho, 1.0}).slope;
  // c dG/dc follows from dG/dw0, since kappa(w1) - kappa(w0) integrates kappa' c (1 - lam B(s)).
  scale(load(block.weight[0], lane) / c, load(block.exponent, lane),
        z * (-law.lam_tau * kappa_slope + by_w0), c_over_lam * by_w0 - kappa1 + H.kappa(w0));
}

BNSLRM_KERNEL void next_triple(const Law& law, std::size_t triple, NodeBlock* blocks,
                               std::size_t size) {
  with_subordinator(law.process, [&](const auto& H) {
    for (std::size_t n = 0; n < size * kBlock; n += kLanes)
      next_triple_for(H, law, triple, blocks[n / kBlock], n % kBlock);
  });
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
