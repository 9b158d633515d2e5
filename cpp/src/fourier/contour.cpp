#include "fourier/contour.hpp"

#include <algorithm>
#include <cmath>

#include "bnslrm/errors.hpp"
#include "checks.hpp"

namespace bnslrm::detail {
namespace {

constexpr std::size_t kHalf = kBlock / 2;

/// The rounding error of a sum, relative to its integrand. The recurrence on a line sets it.
constexpr double kRounding = 5e-13;

/// The diffusion's factor exp(V z^2 / 2) decays only within pi / 4 of the vertical.
constexpr double kWidestBend = 0.7;

/// About how many units in the last place the integrand loses where it matters, at
/// |z| = 1 / sqrt(variance): through the compensator, through the terms of G that cancel, and
/// through the size of j / (v + C_rho).
double units_lost(const Law& law, double v, double variance) {
  const Process& process = law.process;
  const double inverse = 1.0 / std::min(variance, 1e3);
  const double in_j =
      process.c_rho > 0.0 ? law.B * process.c_rho / (-process.rho * (v + process.c_rho)) : 0.0;
  double in_G = 0.0;
  for (const Stretch& stretch : law)
    in_G += stretch.piece->mean_jump * std::min(stretch.length, law.B);
  return (in_j - law.compensator) * std::sqrt(inverse) + in_G * inverse;
}

/// The variance that jumps add to log S: their own, and that of the diffusion which they feed.
double jump_variance(const Law& law) {
  double sum = 0.0;
  for (const Stretch& stretch : law) {
    const double mean_B = stretch.B0 + stretch.mean_rise * stretch.rise;
    sum += stretch.length * stretch.piece->c_rho +
           stretch.lam_length * stretch.piece->mean_jump * mean_B;
  }
  return sum;
}

double logistic_tail(double x) { return x > 700.0 ? 0.0 : 1.0 / (1.0 + std::exp(x)); }

}  // namespace

Tolerance::Tolerance(double tol)
    : value(tol), digits(std::log(4.0 / tol)), ceiling(std::log(4.0 / kRounding) - digits) {
  ceiling = std::clamp(ceiling, 0.5, 12.0);
}

Planner::Planner(const Law& law, const Box& box, const Tolerance& tol,
                 std::optional<double> damping)
    : law_(law), box_(box), tol_(tol), damping_(damping) {
  // For a normal law of variance V the best edge lies sqrt(2 digits / V) out. The trials run from
  // that of the whole variance to that of the diffusion alone, and stop short of the strip's end.
  const double diffusion = law.B * box.v.high;
  const double jumps = jump_variance(law);
  if (!(units_lost(law, box.v.low, law.B * box.v.low + jumps) * 4e-17 < tol.value))
    out_of_reach(law, box);
  const double farthest = std::sqrt(2.0 * tol.digits / diffusion);
  const double nearest = std::sqrt(2.0 * tol.digits / (diffusion + jumps));
  const auto place = [&](double* p, double start, double end) {
    const double far = std::min(0.92 * std::abs(end - start), farthest);
    const double near = std::min(0.5 * far, nearest);
    const std::array<double, kHalf> out{near, std::sqrt(0.85 * far * near), 0.85 * far, far};
    for (std::size_t i = 0; i < kHalf; ++i) p[i] = start + std::copysign(out[i], end);
  };
  const Interval strip = law.strip();
  // A singularity that hugs a pole leaves no digits for the terms between them.
  if (!(strip.low < -1e-7 && strip.high > 1.0 + 1e-7)) out_of_reach(law, box);
  place(p_.data(), std::min(0.0, damping.value_or(0.0)), strip.low);
  place(p_.data() + kHalf, std::max(1.0, damping.value_or(1.0)), strip.high);

  std::array<double, kBlock> log_moment;
  std::array<double, kBlock> log_gain;
  kernels().moments(law, box.v, p_.data(), log_moment.data(), log_gain.data());
  // These loops have no branches, which unrelated options would mispredict.
  std::array<double, kBlock> end;
  std::array<double, kBlock> vertex;
  for (std::size_t i = 0; i < kBlock; ++i) {
    const double height =
        log_moment[i] + std::max(box.k.high * (1.0 - p_[i]), box.k.low * (1.0 - p_[i]));
    need_[i] = std::max(tol.digits + height + log_gain[i], 3.0);
    // The height is convex in p and 0 at p = 1, so it lies below the chord from there.
    end[i] = 1.0 + (p_[i] - 1.0) * tol.ceiling / std::max(height, tol.ceiling);
    vertex[i] = std::min(height, tol.ceiling) + log_gain[i];
  }
  std::size_t left = 0;
  std::size_t right = kHalf;
  double sum = 0.0;
  for (std::size_t i = 0; i < kHalf; ++i) {
    left = end[i] < end[left] ? i : left;
    right = end[i + kHalf] > end[right] ? i + kHalf : right;
    sum += (need_[i] + vertex[i]) + (need_[i + kHalf] + vertex[i + kHalf]);
  }
  if (!std::isfinite(sum)) out_of_reach(law, box);
  reach_ = {end[left], end[right]};
  vertex_ = {vertex[left], vertex[right]};
  cutoff_ = std::sqrt(2.0 * tol.digits / (law.B * box.v.low));
}

/// On a line the error of step 2 pi / P is made of options P out of the money on either side,
/// damped by d. Chernoff's inequality bounds them through any moment beyond d.
double Planner::period(double d) const {
  double left = HUGE_VAL;
  double right = HUGE_VAL;
  for (std::size_t i = 0; i < kHalf; ++i) {
    if (p_[i] < d) left = std::min(left, need_[i] / (d - p_[i]));
    if (p_[i + kHalf] > d) right = std::min(right, need_[i + kHalf] / (p_[i + kHalf] - d));
  }
  return std::max(left, right);
}

Contour Planner::line() const {
  double d = damping_.value_or(0.5);
  if (!damping_) {
    double shortest = HUGE_VAL;
    for (std::size_t i = 0; i < kHalf; ++i) {
      for (std::size_t j = kHalf; j < kBlock; ++j) {
        const double P = (need_[i] + need_[j]) / (p_[j] - p_[i]);
        if (P < shortest) {
          shortest = P;
          d = p_[i] + need_[i] / P;
        }
      }
    }
    d = std::clamp(d, reach_.low, reach_.high);
  }
  const double P = period(d);
  const double step = 2.0 * kPi / P;
  return {{d, step}, logistic_tail(P * d), logistic_tail(P * (d - 1.0)), cutoff_ / step};
}

/// The path is z = centre + i scale sinh(y - i angle), so a pole lies at an arcsine in y.
Contour Planner::sinh_contour(const Path& path, double angle, double scale, double length) const {
  const auto share = [&](double pole) {
    if (pole < reach_.low) return 0.0;
    return logistic_tail(2.0 * kPi * (angle - std::asin((pole - path.centre) / scale)) / path.step);
  };
  return {path, share(0.0), share(1.0), length};
}

/// The edges of its strip are hyperbolas that bend outward from both ends of the reach. Along them
/// each factor of the integrand has a bound in closed form.
std::optional<Contour> Planner::stretched_line() const {
  const auto period_of = [&](std::size_t i) {
    return (need_[i] + need_[i + kHalf]) / (p_[i + kHalf] - p_[i]);
  };
  const double even = cutoff_ * std::min(period_of(kHalf - 1), period_of(kHalf - 2)) / (2.0 * kPi);
  if (even <= 3 * kBlock) return std::nullopt;
  // Its nodes cost a little more than the line's, and past eight blocks a hyperbola does better.
  const double most = std::min(0.85 * even - 4.0, 8.0 * kBlock);

  constexpr double kAngle = 0.6;
  constexpr double kCosine = 0.8253356149096783;
  constexpr double kSine = 0.5646424733950354;
  constexpr double kSteepness = kCosine * kCosine / (kSine * kSine);
  constexpr double kEdgeLength = 1.4;  // The logarithm of the edge's weight beside its height.
  const double width = reach_.high - reach_.low;
  const auto height = [&](double p, double vertex, double k, double outward) {
    // At a distance x past the vertex (Im z)^2 = kSteepness x (x + width), so the
    // diffusion and the strike add a parabola in x.
    const double V = law_.B * box_.v.low;
    const double push = outward * (law_.B * box_.v.high * (p - 0.5) - k - law_.compensator);
    const double slope = std::max(push - 0.5 * V * kSteepness * width, 0.0);
    const double G = vertex - k * (1.0 - p) + p * law_.compensator + law_.B * box_.v.high / 8.0;
    double jumps = 0.0;  // The rise is linear in kappa, so its mean serves every stretch.
    for (const Stretch& stretch : law_) {
      const double w_least = stretch.piece->rho * std::max(p, 0.0) - law_.B / 8.0;
      jumps += stretch.lam_length * with_subordinator(*stretch.piece, [&](const auto& H) {
                 return H.rise_off_axis(G / law_.lam_tau, w_least, kCosine);
               });
    }
    return vertex + slope * slope / (2.0 * V * (kSteepness - 1.0)) + jumps;
  };
  const double highest = std::max({height(reach_.low, vertex_.low, box_.k.high, -1.0),
                                   height(reach_.high, vertex_.high, box_.k.low, 1.0), 0.0});
  const double step = 2.0 * kPi * kAngle / (tol_.digits + highest + kEdgeLength);
  const double scale = 0.5 * width / kSine;
  const double length = std::log(0.5 + 2.0 * cutoff_ / scale) / step;
  if (!(length < most)) return std::nullopt;
  return sinh_contour({reach_.low + 0.5 * width, step, 0.0, scale}, 0.0, scale,
                      std::max(length, 0.0));
}

/// The logarithm of the integrand's integral along one edge of a hyperbola's strip. That is smooth
/// on the scale of the samples; the margins allow for a peak between two of them.
double Planner::edge_height(const Path& edge) const {
  constexpr std::size_t kMostBlocks = 12;
  NodeBlock block;
  double peak = -HUGE_VAL;
  for (std::size_t b = 0; b < kMostBlocks; ++b) {
    std::array<double, kBlock> size;
    kernels().nodes(law_, edge, b, b + 1, &block);
    kernels().envelope(law_, box_, block, size.data());
    peak = std::max(peak, *std::max_element(size.begin(), size.end()));
    if (size[kBlock - 1] < std::min(size[kBlock - 2], peak - 8.0)) {
      return std::max(peak, 1.2 * peak) + std::log(static_cast<double>((b + 1) * kBlock));
    }
  }
  return HUGE_VAL;
}

double Planner::hyperbola_length() const {
  const double ratio = cutoff_ * std::sin(kWidestBend) / (reach_.high - reach_.low);
  return (tol_.digits + tol_.ceiling) / (kPi * kWidestBend) * std::log(1.0 + 2.0 * ratio);
}

/// The paths z = centre + i scale sinh(y - i angle) fan out from a vertical line at one end of the
/// reach (angle 0) to a hyperbola through the other; they are the lines of a strip in y.
std::optional<Contour> Planner::hyperbola(Bend bend) const {
  constexpr double kSampleStep = 0.5;
  const double sign = bend == Bend::right ? 1.0 : -1.0;
  const double centre = bend == Bend::right ? reach_.low : reach_.high;
  const double width = reach_.high - reach_.low;
  for (const double widest : {kWidestBend, kWidestBend / 2, kWidestBend / 4}) {
    const double scale = width / std::sin(widest);
    const auto path = [&](double angle, double step) {
      return Path{centre, step, sign * scale * std::sin(angle), scale * std::cos(angle)};
    };
    const double straight = edge_height(path(0.0, kSampleStep));
    const double bent = edge_height(path(widest, kSampleStep));
    if (!(straight < HUGE_VAL && bent < std::max(tol_.ceiling, straight) + 5.0)) continue;

    // The samples start off the real axis, where the moments give the bound.
    const auto need = [&](double height, bool right) {
      return tol_.digits + std::max({height, tol_.ceiling, right ? vertex_.high : vertex_.low});
    };
    const double straight_need = need(straight, bend == Bend::left);
    const double step = 2.0 * kPi * widest / (straight_need + need(bent, bend == Bend::right));
    const double angle = step * straight_need / (2.0 * kPi);
    return sinh_contour(path(angle, step), sign * angle, scale, hyperbola_length());
  }
  return std::nullopt;
}

std::size_t fill_nodes(const Law& law, const Box& box, const Tolerance& tol, const Contour& contour,
                       std::vector<NodeBlock>& blocks) {
  const Kernels& kernel = kernels();
  const Path& path = contour.path;
  const double V = law.B * box.v.low;
  const bool line = path.up == 0.0;
  const double slant = line ? 0.0 : path.across * path.across / (path.up * path.up);

  // Jumps shorten a contour, but seldom by more than this; past that, each block is tested.
  const double sure = std::min((line ? 0.8 : 0.95) * contour.length, 64.0);
  auto size = static_cast<std::size_t>(sure) / kBlock + 1;
  // A contour that only a miracle would end in time gets a short trial.
  const double most = contour.length < 64.0 * kMostNodes ? kMostNodes : 4096.0;
  for (std::size_t filled = 0; static_cast<double>(size * kBlock) <= most; filled = size++) {
    if (blocks.size() < size) blocks.resize(size + size / 4);
    kernel.nodes(law, path, filled, size, &blocks[filled]);
    const NodeBlock& block = blocks[size - 1];
    std::array<double, kBlock> term;
    kernel.envelope(law, box, block, term.data());
    const double last = term[kBlock - 1];
    if (std::isnan(last)) break;
    if (last > -tol.digits) continue;

    // Beyond u the integrand falls at least like exp(-V u^2 (1 - slant) / 2).
    const double u = block.z.im[kBlock - 1];
    const double spacing = u - block.z.im[kBlock - 2];
    const double terms_left = 1.0 / (V * (1.0 - slant) * u * spacing);
    if (terms_left < 1.0 || last + std::log(terms_left) < -tol.digits) return size;
  }
  out_of_reach(law, box);
}

void out_of_reach(const Law& law, const Box& box) {
  throw AccuracyError("no contour meets the tolerance at tau = " + show(law.tau) +
                      ", variance = " + show(box.v.low) +
                      "; a larger tol, the automatic method or less extreme inputs would help");
}

}  // namespace bnslrm::detail
