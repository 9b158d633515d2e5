// Kernels that evaluate the model: on the real axis for bounds, and at the nodes of a path.
#pragma once

#include "simd/elementary.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

BNSLRM_KERNEL void moments(const Law& law, const Interval& v, const double* at, double* log_moment,
                           double* log_gain) {
  const Process& process = law.process;
  const Interval epsilon = process.has_drift() ? law.epsilon_range(v.low) : Interval{0.0, 0.0};
  with_subordinator(process, [&](const auto& H) {
    for (std::size_t lane = 0; lane < kBlock; lane += kLanes) {
      const Pack p = load(at + lane);
      const Pack c = half_quadratic(p);
      store(log_moment + lane,
            law.B * v.high * c + jump_exponent_bound(H, *law.begin(), epsilon, p));

      // I2 is the difference of two positive integrals of the price, before and after a jump, and
      // the price is below the Chernoff bound by the factor 1 + 2 (distance from p to its pole).
      const Pack j = jump_kernel(H, process, first_exponent(law, p, c));
      const Pack larger = max(-j, Pack(0.0)) - process.lam * process.kappa_rho;
      store(log_gain + lane,
            log_bound(1.0 + larger / ((v.low + process.c_rho) * abs(2.0 * p - 1.0))));
    }
  });
  for (const Stretch* later = law.begin() + 1; later != law.end(); ++later) {
    with_subordinator(*later->piece, [&](const auto& H) {
      for (std::size_t lane = 0; lane < kBlock; lane += kLanes) {
        store(log_moment + lane,
              load(log_moment + lane) + jump_exponent_bound(H, *later, epsilon, load(at + lane)));
      }
    });
  }
}

/// A node and its share of dz / (i pi), which counts its mirror image too.
struct Node {
  ComplexPack z;
  ComplexPack measure;
};

inline constexpr double kMidpoints[kBlock] = {0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5};

inline Node node_at(const Path& path, std::size_t n) {
  const Pack y = (static_cast<double>(n) + load(kMidpoints)) * path.step;
  const double share = path.step / kPi;
  if (path.up == 0.0) return {{path.centre, y}, {share, 0.0}};
  const Pack rising = 0.5 * exp(y);
  const Pack falling = 0.25 / rising;
  const Pack cosh = rising + falling;
  const Pack sinh = rising - falling;
  return {{path.centre + path.across * cosh, path.up * sinh},
          {share * path.up * cosh, -share * path.across * sinh}};
}

BNSLRM_KERNEL void nodes(const Law& law, const Path& path, std::size_t first, std::size_t last,
                         NodeBlock* blocks) {
  with_subordinator(law.process, [&](const auto& H) {
    for (std::size_t n = first * kBlock; n < last * kBlock; n += kLanes) {
      NodeBlock& block = blocks[n / kBlock - first];
      const std::size_t lane = n % kBlock;
      const auto [z, measure] = node_at(path, n);
      const ComplexPack c = half_quadratic(z);
      const ComplexPack weight = 0.5 * measure / c;
      const ComplexPack j = jump_kernel(H, law.process, first_exponent(law, z, c));
      store(block.z, lane, z);
      store(block.weight[0], lane, weight);
      store(block.weight[1], lane, weight * z);
      store(block.weight[2], lane, weight * j);
      store(block.exponent, lane, jump_exponent(H, *law.begin(), z, c));
    }
  });
  for (const Stretch* later = law.begin() + 1; later != law.end(); ++later) {
    with_subordinator(*later->piece, [&](const auto& H) {
      for (std::size_t n = first * kBlock; n < last * kBlock; n += kLanes) {
        NodeBlock& block = blocks[n / kBlock - first];
        const ComplexPack z = load(block.z, n % kBlock);
        store(block.exponent, n % kBlock,
              load(block.exponent, n % kBlock) + jump_exponent(H, *later, z, half_quadratic(z)));
      }
    });
  }
}

BNSLRM_KERNEL void envelope(const Law& law, const Box& box, const NodeBlock& block, double* out) {
  const double to_lrm = 1.0 / (box.v.low + law.process.c_rho);
  for (std::size_t lane = 0; lane < kBlock; lane += kLanes) {
    const ComplexPack z = load(block.z, lane);
    const Pack by_v = law.B * half_quadratic(z).re;
    const Pack by_k = 1.0 - z.re;
    const Pack height = load(block.exponent.re + lane) + max(by_v * box.v.low, by_v * box.v.high) +
                        max(by_k * box.k.low, by_k * box.k.high);
    const Pack size = norm(load(block.weight[0], lane)) + norm(load(block.weight[1], lane)) +
                      norm(to_lrm * load(block.weight[2], lane));
    store(out + lane, height + 0.5 * log_bound(size));
  }
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
