// exp, log, atan2 and cis without branches, to about two units in the last place. xsimd's own
// functions branch on their arguments, so the registers of a pack could not be worked in step.
// Each polynomial is the Chebyshev interpolant of the remainder named beside it.
#pragma once

#include "simd/pack.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

/// Adding this rounds to an integer and leaves it in the low bits.
inline constexpr double kRound = 0x1.8p52;
inline constexpr double kLog2High = 0x1.62e42fefp-1;
inline constexpr double kLog2Low = 0x1.473de6af278edp-34;
inline constexpr std::uint64_t kBitsOfOne = 0x3ff0000000000000;
inline constexpr std::uint64_t kBitsOfTwoTo52 = 0x4330000000000000;

/// Horner's rule on the even and odd terms at once.
template <std::size_t R, std::size_t N>
PackOf<R> polynomial(const PackOf<R>& x, const double (&c)[N]) {
  const auto square = x * x;
  PackOf<R> high = c[N - 1];
  PackOf<R> low = c[N - 2];
  BNSLRM_UNROLL
  for (std::size_t i = N - 2; i >= 2; i -= 2) {
    high = high * square + c[i - 1];
    low = low * square + c[i - 2];
  }
  return N % 2 == 0 ? high * x + low : (high * x + low) * x + c[0];
}

/// 0 below -708.7 and infinite above 709.4.
template <std::size_t R>
PackOf<R> exp(const PackOf<R>& argument) {
  // (e^r - 1 - r) / r^2
  static constexpr double kRest[] = {0.5000000000000001,     0.16666666666666669,
                                     0.041666666666624136,   0.008333333333330063,
                                     0.001388888891720967,   0.00019841269863050506,
                                     2.4801521302241082e-05, 2.7557268464831627e-06,
                                     2.7620085455018414e-07, 2.510038319586702e-08};
  const auto x = select(argument < -709.0, -709.0, select(argument >= 710.0, 710.0, argument));
  const auto rounded = x * 1.4426950408889634 + kRound;
  const auto n = rounded - kRound;
  const auto r = (x - n * kLog2High) - n * kLog2Low;
  const auto power = on_bits([](Bits b) { return (b << 52) + kBitsOfOne; }, rounded);
  return (r * r * polynomial(r, kRest) + r + 1.0) * power;
}

/// For normal positive numbers; infinity and NaN give NaN.
template <std::size_t R>
PackOf<R> log(const PackOf<R>& x) {
  // (2 atanh(s) - 2 s) / s^3, in s^2
  static constexpr double kRest[] = {0.666666666666667,   0.3999999999989945,  0.28571428626001427,
                                     0.22222211130560726, 0.18182889433757515, 0.15331711346672997,
                                     0.14616576421644387};
  constexpr std::uint64_t kBitsOfRootHalf = 0x3fe6a09e667f3bcd;
  const auto biased = on_bits(
      [](Bits b) { return ((b + (kBitsOfOne - kBitsOfRootHalf)) >> 52) | kBitsOfTwoTo52; }, x);
  const auto m = on_bits([](Bits b, Bits e) { return b + kBitsOfOne - (e << 52); }, x, biased);
  const auto n = biased - (0x1p52 + 1023.0) + 0.0 * x;
  const auto s = (m - 1.0) / (m + 1.0);
  const auto square = s * s;
  return n * kLog2High + (s * (square * polynomial(square, kRest) + 2.0) + n * kLog2Low);
}

/// Above log(x) by less than 0.07, which is all that a bound needs: the bits of a number trace
/// the chords of its binary logarithm.
inline Pack log_bound(const Pack& x) {
  const Pack top = on_bits([](Bits b) { return (b >> 32) | kBitsOfTwoTo52; }, x) - 0x1p52;
  return top * (0x1p-20 * kLog2High) - (1023.0 - 0.087) * kLog2High + 0.0 * x;
}

/// Not at the origin.
template <std::size_t R>
PackOf<R> atan2(const PackOf<R>& y, const PackOf<R>& x) {
  // (atan(t) - t) / t^3, in t^2
  static constexpr double kRest[] = {
      -0.3333333333333325,   0.19999999999898374, -0.14285714266090668, 0.11111109636147994,
      -0.09090852544683327,  0.07691054932692105, -0.06649611311063386, 0.057363175465234104,
      -0.044832864551068725, 0.022749867857222852};
  const auto small = min(abs(x), abs(y));
  const auto large = max(abs(x), abs(y));
  const auto shallow = small < 0.41421356237309503 * large;
  const auto t = select(shallow, small, small - large) / select(shallow, large, small + large);
  const auto square = t * t;
  const auto octant = t * square * polynomial(square, kRest) + t + select(shallow, 0.0, kPi / 4);
  const auto quadrant = select(abs(x) < abs(y), kPi / 2 - octant, octant);
  return copysign(select(x < 0.0, kPi - quadrant, quadrant), y);
}

inline Pack asin(const Pack& x) { return atan2(x, sqrt((1.0 - x) * (1.0 + x))); }

/// cos + i sin.
template <std::size_t R>
Complex<PackOf<R>> cis(const PackOf<R>& phase) {
  // (sin(r) - r) / r^3 and (cos(r) - 1 + r^2 / 2) / r^4, in r^2
  static constexpr double kSineRest[] = {-0.16666666666666666,    0.008333333333330948,
                                         -0.0001984126983675829,  2.7557316102405114e-06,
                                         -2.5051131814298756e-08, 1.5918127082718618e-10};
  static constexpr double kCosineRest[] = {0.041666666666666664,   -0.0013888888888887398,
                                           2.480158729876551e-05,  -2.7557317271637625e-07,
                                           2.0876146249194394e-09, -1.1382631041607017e-11};
  const auto rounded = phase * (2.0 / kPi) + kRound;
  const auto n = rounded - kRound;
  const auto r = (phase - n * 0x1.921fb544p0) - n * 0x1.0b4611a626331p-34;
  const auto square = r * r;
  const auto sine = r * square * polynomial(square, kSineRest) + r;
  const auto cosine = square * (square * polynomial(square, kCosineRest) - 0.5) + 1.0;

  // Each quarter turn swaps the two and flips one sign.
  const auto swap = on_bits([](Bits s, Bits c, Bits q) { return (s ^ c) & (Bits(0) - (q & 1)); },
                            sine, cosine, rounded);
  const auto turn = [&](const PackOf<R>& x, std::uint64_t lead) {
    return on_bits([=](Bits b, Bits s, Bits q) { return b ^ s ^ (((q + lead) & 2) << 62); }, x,
                   swap, rounded);
  };
  return {turn(cosine, 1), turn(sine, 0)};
}

template <std::size_t R>
Complex<PackOf<R>> exp(const Complex<PackOf<R>>& x) {
  return exp(x.re) * cis(x.im);
}

}  // namespace bnslrm::detail::BNSLRM_TARGET
