// Blocks of nodes, as packs.
#pragma once

#include "kernels/kernels.hpp"
#include "simd/elementary.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

inline ComplexPack load(const ComplexBlock& from, std::size_t lane) {
  return {load(from.re + lane), load(from.im + lane)};
}
template <class P>
void store(ComplexBlock& to, std::size_t lane, const Complex<P>& x) {
  store(to.re + lane, x.re);
  store(to.im + lane, x.im);
}

/// The fields of a NodeBlock.
inline constexpr auto kZ = [](auto& block) -> auto& { return block.z; };
inline constexpr auto kExponent = [](auto& block) -> auto& { return block.exponent; };
inline auto weight_of(std::size_t g) {
  return [g](auto& block) -> auto& { return block.weight[g]; };
}

/// The nodes that fill a pack of R registers, from the nth on. They may lie in two blocks.
template <std::size_t R, class Block>
struct Run {
  using Real = PackOf<R>;
  using Number = Complex<Real>;

  template <class Field>
  [[nodiscard]] Number get(const Field& field) const {
    Number x;
    for (std::size_t i = 0; i < R; ++i) {
      const std::size_t at = n + i * Register::size;
      x.re.part[i] = Register::load_unaligned(field(blocks[at / kBlock]).re + at % kBlock);
      x.im.part[i] = Register::load_unaligned(field(blocks[at / kBlock]).im + at % kBlock);
    }
    return x;
  }

  template <class Field>
  void set(const Field& field, const Number& x) const {
    for (std::size_t i = 0; i < R; ++i) {
      const std::size_t at = n + i * Register::size;
      x.re.part[i].store_unaligned(field(blocks[at / kBlock]).re + at % kBlock);
      x.im.part[i].store_unaligned(field(blocks[at / kBlock]).im + at % kBlock);
    }
  }

  /// The same nodes of other blocks.
  template <class Other>
  [[nodiscard]] Run<R, Other> in(Other* others) const {
    return {others, n};
  }

  Block* blocks;
  std::size_t n;
};

/// Calls `f` with each run of the nodes of some blocks. Where a block is one register, the
/// processor has enough of them to work three in step.
template <class Block, class F>
void each_run(Block* blocks, std::size_t size, const F& f) {
  if constexpr (kRegisters == 1) {
    std::size_t b = 0;
    for (; size - b == 3 || size - b > 4; b += 3) f(Run<3, Block>{blocks, b * kBlock});
    for (; size - b >= 2; b += 2) f(Run<2, Block>{blocks, b * kBlock});
    if (b < size) f(Run<1, Block>{blocks, b * kBlock});
  } else {
    for (std::size_t n = 0; n < size * kBlock; n += kLanes) f(Run<kRegisters, Block>{blocks, n});
  }
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
