// The SIMD number of the target being compiled.
#pragma once

#include <xsimd/xsimd.hpp>

#include "models/complex.hpp"
#include "simd/kernels.hpp"

// A kernel has everything it calls inlined into it, so that no wide code stands under a name that
// the baseline shares.
#define BNSLRM_KERNEL [[gnu::flatten]] inline

namespace bnslrm::detail::BNSLRM_TARGET {

using Pack = xsimd::batch<double>;
using ComplexPack = Complex<Pack>;
inline constexpr std::size_t kLanes = Pack::size;

inline Pack load(const double* from) { return Pack::load_unaligned(from); }
inline void store(double* to, const Pack& x) { x.store_unaligned(to); }

inline ComplexPack load(const ComplexBlock& from, std::size_t lane) {
  return {load(from.re + lane), load(from.im + lane)};
}
inline void store(ComplexBlock& to, std::size_t lane, const ComplexPack& x) {
  store(to.re + lane, x.re);
  store(to.im + lane, x.im);
}

inline Pack exp_real(const Pack& x) { return xsimd::exp(x); }

inline ComplexPack cis(const Pack& phase) {
  const Pack turns = phase * (0.5 / kPi);
  const auto [sine, cosine] = xsimd::sincos(2.0 * kPi * (turns - xsimd::nearbyint(turns)));
  return {cosine, sine};
}

inline ComplexPack exp_complex(const ComplexPack& x) { return exp_real(x.re) * cis(x.im); }

}  // namespace bnslrm::detail::BNSLRM_TARGET
