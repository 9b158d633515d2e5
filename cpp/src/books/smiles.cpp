#include "books/smiles.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "checks.hpp"
#include "simd/kernels.hpp"

namespace bnslrm {
namespace detail {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;

/// A smile is near the money between these many deviations, about call deltas of 0.99 and 0.05.
constexpr Interval kNear{-2.2, 1.6};

/// A smile with fewer quotes has no shape to speak of.
constexpr std::size_t kFewest = 3;

double normal(double x) { return 0.5 * std::erfc(-x / std::sqrt(2.0)); }

struct Regression {
  double slope;
  double scatter;
};

/// Weighted least squares of a polynomial in z.
Regression regress(const ArrayXd& z, const ArrayXd& vol, const ArrayXd& weight, Index degree) {
  Eigen::MatrixXd powers(z.size(), degree + 1);
  powers.col(0) = weight;
  for (Index n = 1; n <= degree; ++n) powers.col(n) = powers.col(n - 1).array() * z;
  const Eigen::VectorXd target = vol * weight;
  const Eigen::MatrixXd normal_matrix = powers.transpose().lazyProduct(powers);
  const Eigen::VectorXd c =
      normal_matrix.ldlt().solve(powers.transpose().lazyProduct(target).eval());
  const auto spare = static_cast<double>(std::max<Index>(z.size() - degree - 1, 1));
  return {degree > 0 ? c[1] : 0.0, (powers.lazyProduct(c) - target).norm() / std::sqrt(spare)};
}

}  // namespace

BlackScholes::BlackScholes(double k, double tau, double vol, Kind kind) {
  const double sign = kind == Kind::put ? -1.0 : 1.0;
  const double deviation = std::max(vol * std::sqrt(tau), 1e-150);
  const double d1 = 0.5 * deviation - k / deviation;
  delta = sign * normal(sign * d1);
  vega = std::sqrt(tau / (2.0 * kPi)) * std::exp(-0.5 * d1 * d1);
}

Smiles::Smiles(const Quotes& quotes) : surface_(restate(quotes)) {
  if (surface_.empty()) throw std::invalid_argument("there are no quotes");
}

double Smiles::vol(double k, double tau) const {
  const auto on = [&](const Smile& smile) {
    return smile.vol_at(k * std::sqrt(smile.tau / std::max(tau, 1e-300)));
  };
  const auto after = std::find_if(surface_.begin(), surface_.end(),
                                  [&](const Smile& smile) { return smile.tau >= tau; });
  if (after == surface_.begin()) return on(*after);
  const Smile& before = *(after - 1);
  if (after == surface_.end()) return on(before);
  const double share = (tau - before.tau) / (after->tau - before.tau);
  const auto variance = [&](const Smile& smile) { return std::pow(on(smile), 2) * smile.tau; };
  return std::sqrt(((1.0 - share) * variance(before) + share * variance(*after)) / tau);
}

Shape Smiles::shape(double tau) const {
  const auto distance = [&](const Smile& smile) {
    return std::pair(smile.quotes.size() < kFewest, std::abs(std::log(smile.tau / tau)));
  };
  const Smile& smile =
      *std::min_element(surface_.begin(), surface_.end(),
                        [&](const Smile& x, const Smile& y) { return distance(x) < distance(y); });
  const double level = smile.vol_at(0.0);
  const double deviation = level * std::sqrt(smile.tau);
  std::vector<Quote> near;
  std::copy_if(smile.quotes.begin(), smile.quotes.end(), std::back_inserter(near),
               [&](const Quote& quote) {
                 return quote.k > kNear.low * deviation && quote.k < kNear.high * deviation;
               });
  if (near.size() < kFewest) near = smile.quotes;

  const auto n = static_cast<Index>(near.size());
  const ArrayXd z = ArrayXd::NullaryExpr(n, [&](Index i) { return near[i].k / deviation; });
  const ArrayXd vol = ArrayXd::NullaryExpr(n, [&](Index i) { return near[i].vol; });
  const double slope = regress(z, vol, (-0.25 * z.square()).exp(), std::min<Index>(n - 1, 1)).slope;
  const double scatter = regress(z, vol, ArrayXd::Ones(n), std::clamp<Index>(n - 2, 0, 3)).scatter;
  return {level, slope / (level * std::sqrt(tau)), scatter};
}

}  // namespace detail

std::vector<std::size_t> choose_instruments(const Quotes& quotes, std::size_t count, double move,
                                            double elapsed) {
  detail::require("move", move, detail::kPositive);
  detail::require("elapsed", elapsed, detail::kFinite);
  constexpr std::array kDeltas{0.5, 0.8, 0.25};
  // A factor of two in time is as far from the ideal as 0.4 in delta.
  constexpr double kTimeBesideDelta = 0.6;
  // A shorter option changes too fast to be held for a day.
  constexpr double kShortest = 13.5 / 365.0;

  struct Candidate {
    std::size_t index;
    double tau;
    double delta;
  };
  std::vector<Candidate> left;
  const detail::Smiles smiles(quotes);
  for (const detail::Smile& smile : smiles.surface()) {
    const double tau = smile.tau - elapsed;
    double last = -HUGE_VAL;
    for (const detail::Quote& quote : smile.quotes) {
      if (tau < 1e-9 || quote.k - std::exchange(last, quote.k) < 1e-9) continue;
      const double k = quote.k - std::log(move);
      left.push_back(
          {quote.index, tau, detail::BlackScholes(k, tau, smiles.vol(k, tau), Kind::call).delta});
    }
  }
  if (count > left.size()) {
    throw std::invalid_argument("options must be at most the " + std::to_string(left.size()) +
                                " that are quoted and have not expired, got " +
                                std::to_string(count));
  }
  std::vector<std::size_t> chosen;
  for (double tau = detail::kMonth; chosen.size() < count;) {
    const auto distance = [&](const Candidate& c) {
      const double in_delta = std::abs(c.delta - kDeltas[chosen.size() % kDeltas.size()]);
      return std::pair(c.tau < kShortest,
                       in_delta + kTimeBesideDelta * std::abs(std::log(c.tau / tau)));
    };
    const auto best = std::min_element(
        left.begin(), left.end(),
        [&](const Candidate& x, const Candidate& y) { return distance(x) < distance(y); });
    chosen.push_back(best->index);
    left.erase(best);
    if (chosen.size() % kDeltas.size() == 0) tau *= 3.0;
  }
  return chosen;
}

}  // namespace bnslrm
