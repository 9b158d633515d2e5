#include "surface/boundary.hpp"

#include <algorithm>
#include <cmath>

#include "gauss.hpp"
#include "kernels/kernels.hpp"

namespace bnslrm::detail {
namespace {

constexpr int kPoints = PutBoundary::kPoints;
constexpr int kInner = 7;
constexpr int kOuter = 32;

/// A fixed count keeps the price smooth in the volatility.
constexpr int kSweeps = 14;

/// Each point has an integral's terms, and then one for the European put.
constexpr int kTerms = kPoints * (kInner + 1);
static_assert(kTerms % kBlock == 0 && kOuter % kBlock == 0);

template <int N>
using Row = Eigen::Array<double, N, 1>;

/// Nodes of integrals over the time left, u, from 0 to some t. With u = t sin^2, the roots at both
/// ends become smooth.
template <int N>
struct Nodes {
  void set(int i, double t, double angle, double share, const Row<kPoints>& roots) {
    wait[i] = t * std::pow(std::cos(angle), 2);
    weight[i] = t * share * 0.5 * kPi * std::sin(2.0 * angle);
    const double root = std::sqrt(t) * std::sin(angle);
    // Lagrange's polynomials, through a depth of zero at expiry too.
    for (int j = 0; j < kPoints; ++j) {
      blend(i, j) = root / roots[j];
      for (int m = 0; m < kPoints; ++m)
        blend(i, j) *= m == j ? 1.0 : (root - roots[m]) / (roots[j] - roots[m]);
    }
  }

  /// It is the square of the depth that is nearly a polynomial.
  [[nodiscard]] Row<N> depths(const Row<kPoints>& at_points) const {
    return blend.lazyProduct(at_points.square().matrix()).array().max(0.0).sqrt();
  }

  Row<N> wait;  ///< t - u.
  Row<N> weight;
  Eigen::Matrix<double, N, kPoints> blend;
};

struct Rules {
  Rules() {
    for (int j = 0; j < kPoints; ++j) roots[j] = 0.5 - 0.5 * std::cos(kPi * (j + 1) / kPoints);
    const Gauss<kInner> few;
    for (int j = 0, i = 0; j < kPoints; ++j) {
      const double t = roots[j] * roots[j];
      for (int n = 0; n < kInner; ++n)
        inner.set(i++, t, 0.5 * kPi * few.at[n], few.weight[n], roots);
      inner.set(i++, t, 0.0, 0.0, roots);
    }
    const Gauss<kOuter> many;
    for (int n = 0; n < kOuter; ++n)
      outer.set(n, 1.0, 0.5 * kPi * many.at[n], many.weight[n], roots);
  }

  Row<kPoints> roots;
  Nodes<kTerms> inner;
  Nodes<kOuter> outer;
};

// Not a static local, whose guard a fork could leave locked.
const Rules kRules;  // NOLINT(bugprone-throwing-static-initialization): it allocates nothing

template <int N>
Row<N> below(Row<N> x) {
  kernels().normal_cdfs(N, x.data());
  return x;
}

using Table = Eigen::Array<double, kInner + 1, kPoints>;

Eigen::Map<Table> by_point(Row<kTerms>& terms) { return Eigen::Map<Table>(terms.data()); }

}  // namespace

PutBoundary::PutBoundary(double rate, double dividend, double deviation)
    : rate_(rate),
      dividend_(dividend),
      deviation_(deviation),
      top_(dividend > rate ? std::log(rate / dividend) : 0.0) {
  const Nodes<kTerms>& nodes = kRules.inner;
  const auto discounted = [&](double yield) {
    Row<kTerms> weights = yield * nodes.weight;
    by_point(weights).row(kInner) = 1.0;
    return Row<kTerms>(weights * (-yield * nodes.wait).exp());
  };
  const Row<kTerms> cash = discounted(rate), asset = discounted(dividend);
  const Row<kTerms> spread = deviation * nodes.wait.sqrt(), per_spread = spread.inverse();
  const double drift = rate - dividend - 0.5 * deviation * deviation;

  // A put that never expires has the lowest boundary of all.
  const double root = drift + std::sqrt(drift * drift + 2.0 * rate * deviation * deviation);
  const double deepest = std::clamp(top_ + std::log1p(deviation * deviation / root), 1e-9, 30.0);
  depth_ = -deepest * (-(dividend > rate ? 0.7 : 2.0) * deviation / deepest * kRules.roots).expm1();
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    Row<kTerms> gap = nodes.depths(depth_);
    by_point(gap).row(kInner) = top_;
    by_point(gap).rowwise() -= depth_.transpose();
    const Row<kTerms> d2 = (gap + drift * nodes.wait) * per_spread;
    Row<kTerms> paid = cash * below(d2), received = asset * below<kTerms>(d2 + spread);
    const Row<kPoints> boundary =
        by_point(paid).colwise().sum().max(1e-300) / by_point(received).colwise().sum().max(1e-300);
    depth_ = (top_ - boundary.log()).max(0.0).min(deepest);
  }
}

bool PutBoundary::exercised(double log_spot) const {
  return log_spot <= top_ - depth_[kPoints - 1];
}

double PutBoundary::premium(double log_spot) const {
  const Nodes<kOuter>& nodes = kRules.outer;
  const Row<kOuter> spread = deviation_ * nodes.wait.sqrt();
  const Row<kOuter> d2 =
      (log_spot - top_ + nodes.depths(depth_) + (rate_ - dividend_) * nodes.wait) / spread -
      0.5 * spread;
  const Row<kOuter> gain =
      rate_ * (-rate_ * nodes.wait).exp() * below<kOuter>(-d2) -
      dividend_ * (log_spot - dividend_ * nodes.wait).exp() * below<kOuter>(-d2 - spread);
  return std::max((nodes.weight * gain).sum(), 0.0);
}

}  // namespace bnslrm::detail
