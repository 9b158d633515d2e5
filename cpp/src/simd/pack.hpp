// The SIMD number of the target being compiled.
#pragma once

#include <cstdint>
#include <functional>
#include <xsimd/xsimd.hpp>

#include "models/complex.hpp"
#include "simd/kernels.hpp"

// A kernel has everything it calls inlined into it, so that no wide code stands under a name that
// the baseline shares.
#define BNSLRM_KERNEL [[gnu::flatten]] inline

namespace bnslrm::detail::BNSLRM_TARGET {

using Register = xsimd::batch<double>;
using Bits = xsimd::batch<std::uint64_t>;

/// The formulas are long chains of dependent operations. A pack of two registers, worked in step,
/// gives the processor something to do while it waits.
inline constexpr std::size_t kRegisters = Register::size < kBlock ? 2 : 1;
inline constexpr std::size_t kLanes = kRegisters * Register::size;

struct Mask {
  Register::batch_bool_type part[kRegisters];
};

struct Pack {
  Pack() = default;
  Pack(double x) {
    for (Register& r : part) r = x;
  }
  Register part[kRegisters];
};
using ComplexPack = Complex<Pack>;

/// Applies `f` to the arguments register by register.
template <class Result = Pack, class F, class... Arguments>
Result each(const F& f, const Arguments&... x) {
  Result result;
  result.part[0] = f(x.part[0]...);
  if constexpr (kRegisters == 2) result.part[kRegisters - 1] = f(x.part[kRegisters - 1]...);
  return result;
}

#define BNSLRM_UNARY(name, expression)                        \
  inline Pack name(const Pack& pack) {                        \
    return each([](Register x) { return expression; }, pack); \
  }
#define BNSLRM_BINARY(Result, name, expression)                                          \
  inline Result name(const Pack& left, const Pack& right) {                              \
    return each<Result>([](Register x, Register y) { return expression; }, left, right); \
  }

BNSLRM_UNARY(operator-, -x)
BNSLRM_UNARY(abs, xsimd::abs(x))
BNSLRM_UNARY(sqrt, xsimd::sqrt(x))
BNSLRM_UNARY(floor, xsimd::floor(x))
BNSLRM_BINARY(Pack, operator+, x + y)
BNSLRM_BINARY(Pack, operator-, x - y)
BNSLRM_BINARY(Pack, operator*, (x * y))
BNSLRM_BINARY(Pack, operator/, x / y)
BNSLRM_BINARY(Pack, min, xsimd::min(x, y))
BNSLRM_BINARY(Pack, max, xsimd::max(x, y))
BNSLRM_BINARY(Pack, copysign, xsimd::copysign(x, y))
BNSLRM_BINARY(Mask, operator<, x < y)
BNSLRM_BINARY(Mask, operator>=, x >= y)

inline Pack select(const Mask& mask, const Pack& yes, const Pack& no) {
  return each([](auto m, Register x, Register y) { return xsimd::select(m, x, y); }, mask, yes, no);
}
inline Mask operator&&(const Mask& x, const Mask& y) { return each<Mask>(std::bit_and(), x, y); }
inline Mask operator||(const Mask& x, const Mask& y) { return each<Mask>(std::bit_or(), x, y); }
inline bool all(const Mask& mask) { return xsimd::all(mask.part[0] && mask.part[kRegisters - 1]); }
inline double total(const Pack& x) {
  return xsimd::reduce_add(kRegisters == 1 ? x.part[0] : x.part[0] + x.part[kRegisters - 1]);
}

/// Applies `f` to the bit patterns of the arguments.
template <class F, class... Arguments>
Pack on_bits(const F& f, const Arguments&... packs) {
  return each(
      [&](auto... x) {
        return xsimd::bitwise_cast<double>(f(xsimd::bitwise_cast<std::uint64_t>(x)...));
      },
      packs...);
}

inline Pack load(const double* from) {
  Pack x;
  for (std::size_t i = 0; i < kRegisters; ++i) {
    x.part[i] = Register::load_unaligned(from + i * Register::size);
  }
  return x;
}
inline void store(double* to, const Pack& x) {
  for (std::size_t i = 0; i < kRegisters; ++i) x.part[i].store_unaligned(to + i * Register::size);
}

inline ComplexPack load(const ComplexBlock& from, std::size_t lane) {
  return {load(from.re + lane), load(from.im + lane)};
}
inline void store(ComplexBlock& to, std::size_t lane, const ComplexPack& x) {
  store(to.re + lane, x.re);
  store(to.im + lane, x.im);
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
