#include "books/lasso.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>

namespace bnslrm::detail {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Keeps twins apart where quotes have no noise of their own.
constexpr double kRidge = 1e-9;

/// A step must gain this share of the objective, so that no search cycles or crawls.
constexpr double kProgress = 1e-4;

/// When the basket is full, so many entrants are tried in place of a trade.
constexpr std::size_t kTried = 3;

/// The size with which a trade enters.
constexpr double kSeed = 1e-12;

void set(Basket& basket, Index j, double value) {
  if (value == 0.0) {
    basket.erase(j);
  } else {
    basket[j] = value;
  }
}

double amount(const Basket& basket, Index j) {
  const auto found = basket.find(j);
  return found == basket.end() ? 0.0 : found->second;
}

template <class Value>
VectorXd each(const Basket& basket, const Value& value) {
  VectorXd values(basket.size());
  Index i = 0;
  for (const auto& [j, u] : basket) values[i++] = value(j, u);
  return values;
}

}  // namespace

Lasso::Lasso(const Candidates& candidates, const VectorXd& book, double fixed, std::size_t most)
    : candidates_(candidates), book_(book), fixed_(fixed), most_(most) {
  const VectorXd own = candidates.noise.cwiseAbs2();
  slope_ = candidates.responses.transpose() * book + own.cwiseProduct(candidates.held);
  diagonal_ = (1.0 + kRidge) * candidates.responses.colwise().squaredNorm().transpose() + own;
  diagonal_ = diagonal_.cwiseMax(1e-300);
}

double Lasso::variance(const Basket& basket) const {
  VectorXd common = book_;
  VectorXd held = candidates_.held;
  for (const auto& [j, u] : basket) {
    common += u * candidates_.responses.col(j);
    held[j] += u;
  }
  return common.squaredNorm() + held.cwiseProduct(candidates_.noise).squaredNorm() + fixed_;
}

double Lasso::cost(const Basket& basket) const {
  return each(basket, [&](Index j, double u) { return candidates_.cost[j] * std::abs(u); }).sum();
}

double Lasso::top() const {
  if (slope_.size() == 0) return 0.0;
  const ArrayXd cost = candidates_.cost.array();
  return (cost > 0.0).select(slope_.array().abs() / cost, 0.0).maxCoeff();
}

double Lasso::objective(const Basket& basket, const Penalty& penalty) const {
  return 0.5 * variance(basket) + penalty.lambda * cost(basket) +
         penalty.order * static_cast<double>(basket.size());
}

const VectorXd& Lasso::gram(Index j) {
  const auto [found, added] = columns_.try_emplace(j);
  if (added) {
    found->second = candidates_.responses.transpose() * candidates_.responses.col(j);
    found->second[j] = diagonal_[j];
  }
  return found->second;
}

MatrixXd Lasso::gram(const Basket& basket) {
  MatrixXd matrix(basket.size(), basket.size());
  Index i = 0;
  for (const auto& trade : basket) {
    const VectorXd& column = gram(trade.first);
    matrix.col(i++) = each(basket, [&](Index j, double) { return column[j]; });
  }
  return matrix;
}

VectorXd Lasso::gradient(const Basket& basket) {
  VectorXd sum = slope_;
  for (const auto& [j, u] : basket) sum += u * gram(j);
  return sum;
}

Basket Lasso::settle(Basket basket, double lambda) {
  Basket free = basket;
  while (!free.empty()) {
    const VectorXd pull = each(free, [&](Index j, double u) {
      const VectorXd& column = gram(j);
      return slope_[j] + std::copysign(lambda * candidates_.cost[j], u) +
             each(basket, [&](Index i, double x) { return column[i] * x; }).sum();
    });
    const VectorXd move = -gram(free).llt().solve(pull);
    // The first trade to reach zero or its bound stops there, and the rest are solved again.
    double share = 1.0;
    std::pair<Index, double> stopped{-1, 0.0};
    Index i = 0;
    for (const auto& [j, u] : free) {
      const double reached = u > 0.0 ? std::clamp(u + move[i], 0.0, candidates_.high[j])
                                     : std::clamp(u + move[i], candidates_.low[j], 0.0);
      if (reached != u + move[i] && (reached - u) / move[i] <= share) {
        share = (reached - u) / move[i];
        stopped = {j, reached};
      }
      ++i;
    }
    i = 0;
    for (auto& [j, u] : free) set(basket, j, u += share * move[i++]);
    if (stopped.first < 0) break;
    set(basket, stopped.first, stopped.second);
    free.erase(stopped.first);
  }
  return basket;
}

Basket Lasso::without_one(const Basket& basket, double lambda) {
  Basket best;
  double least = HUGE_VAL;
  // To second order the loss is u^2 / (2 inverse), but only where no other trade reaches an end.
  const auto size = static_cast<Index>(basket.size());
  const VectorXd inverse = gram(basket).llt().solve(MatrixXd::Identity(size, size)).diagonal();
  std::vector<std::pair<double, Index>> losses;
  for (const auto& [j, u] : basket)
    losses.emplace_back(u * u / inverse[static_cast<Index>(losses.size())], j);
  std::sort(losses.begin(), losses.end());
  losses.resize(std::min(losses.size(), kTried));
  for (const auto& loss : losses) {
    Basket fewer = basket;
    fewer.erase(loss.second);
    fewer = settle(std::move(fewer), lambda);
    if (const double value = objective(fewer, {lambda, 0.0}); value < least) {
      least = value;
      best = std::move(fewer);
    }
  }
  return best;
}

std::vector<Basket::value_type> Lasso::entrants(const Basket& basket, const Penalty& penalty) {
  const ArrayXd slope = gradient(basket);
  // What is left of each candidate's curvature when the basket's sizes follow its own.
  ArrayXd curvature = diagonal_;
  const MatrixXd lower = gram(basket).llt().matrixL();
  MatrixXd apart(slope.size(), basket.size());
  Index i = 0;
  for (const auto& trade : basket) {
    apart.col(i) = gram(trade.first);
    for (Index before = 0; before < i; ++before)
      apart.col(i) -= lower(i, before) * apart.col(before);
    apart.col(i) /= lower(i, i);
    curvature -= apart.col(i++).array().square();
  }
  curvature = curvature.max(kRidge * diagonal_.array());
  const ArrayXd excess = (slope.abs() - penalty.lambda * candidates_.cost.array()).max(0.0);
  const ArrayXd size =
      (excess / curvature).min((slope < 0.0).select(candidates_.high, -candidates_.low).array());
  ArrayXd gain = size * (excess - 0.5 * curvature * size);
  for (const auto& trade : basket) gain[trade.first] = 0.0;

  std::vector<Basket::value_type> best;
  Index j = 0;
  while (best.size() < kTried && gain.maxCoeff(&j) > 0.0) {
    best.emplace_back(j, slope[j] < 0.0 ? kSeed : -kSeed);
    gain[j] = 0.0;
  }
  return best;
}

Basket Lasso::relax(Basket basket, const Penalty& penalty) {
  if (most_ == 0 || slope_.size() == 0) return basket;
  basket = settle(std::move(basket), penalty.lambda);
  double value = objective(basket, penalty);
  const auto improves = [&](const Basket& other) {
    const double others = objective(other, penalty);
    if (other.size() > most_ || !(others < (1.0 - kProgress) * value)) return false;
    basket = other;
    value = others;
    return true;
  };
  for (bool improved = true; improved;) {
    improved = !basket.empty() && improves(without_one(basket, penalty.lambda));
    if (improved) continue;
    for (const auto& entrant : entrants(basket, penalty)) {
      Basket more = basket;
      more.insert(entrant);
      more = settle(std::move(more), penalty.lambda);
      improved = improves(more) || (more.size() > 1 && improves(without_one(more, penalty.lambda)));
      if (improved) break;
    }
  }
  return basket;
}

bool Lasso::step(Basket& basket, const Penalty& penalty) {
  const VectorXd slope = gradient(basket);
  const auto change = [&](Index j, double from, double to, double g) {
    return (to - from) * (g + 0.5 * diagonal_[j] * (to - from)) +
           penalty.lambda * candidates_.cost[j] * (std::abs(to) - std::abs(from)) +
           penalty.order * ((to != 0.0 ? 1.0 : 0.0) - (from != 0.0 ? 1.0 : 0.0));
  };
  double least = -kProgress * objective(basket, penalty);
  Basket best;
  // Moves trade `i` to `to`, and then the one other trade that gains most.
  const auto consider = [&](Index i, double to, bool any) {
    const double from = amount(basket, i);
    const double first = change(i, from, to, slope[i]);
    const VectorXd& column = gram(i);
    const auto follow = [&](Index j, double u) {
      const double g = slope[j] + (to - from) * column[j];
      const double pull = diagonal_[j] * u - g;
      const double excess = std::abs(pull) - penalty.lambda * candidates_.cost[j];
      const double size = std::copysign(std::round(std::max(excess, 0.0) / diagonal_[j]), pull);
      const double next = std::clamp(size, candidates_.low[j], candidates_.high[j]);
      if (const double both = first + change(j, u, next, g); both < least) {
        least = both;
        best = {{i, to}};
        best[j] = next;
      }
    };
    if (first < least) {
      least = first;
      best = {{i, to}};
    }
    if (any) {
      // No new trade gains more than it would if it could be a fraction.
      const ArrayXd bound =
          ((slope + (to - from) * column).array().abs() - penalty.lambda * candidates_.cost.array())
              .max(0.0)
              .square() /
          (2.0 * diagonal_.array());
      for (Index j = 0; j < bound.size(); ++j) {
        if (first + penalty.order - bound[j] < least && basket.count(j) == 0) follow(j, 0.0);
      }
    }
    for (const auto& [j, u] : basket) {
      if (j != i) follow(j, u);
    }
  };
  const Index first = basket.empty() ? 0 : basket.begin()->first;
  consider(first, amount(basket, first), basket.size() < most_);
  for (const auto& [j, u] : basket) {
    consider(j, 0.0, true);
    for (const double to : {u - 1.0, u + 1.0}) {
      if (to >= candidates_.low[j] && to <= candidates_.high[j]) consider(j, to, false);
    }
  }
  for (const auto& [j, u] : best) set(basket, j, u);
  return !best.empty();
}

Basket Lasso::whole(const Basket& basket, const Penalty& penalty) {
  if (most_ == 0 || slope_.size() == 0) return basket;
  // Each rounding is made up for by the trades not yet rounded (Babai's nearest plane).
  const MatrixXd upper = gram(basket).llt().matrixU();
  VectorXd shift = VectorXd::Zero(upper.rows());
  Basket rounded;
  Index i = upper.rows();
  for (auto trade = basket.rbegin(); trade != basket.rend(); ++trade) {
    const auto [j, u] = *trade;
    --i;
    const double wanted = std::round(u - upper.row(i).dot(shift) / upper(i, i));
    set(rounded, j, std::clamp(wanted, candidates_.low[j], candidates_.high[j]));
    shift[i] = amount(rounded, j) - u;
  }
  if (!(objective(rounded, penalty) < objective({}, penalty))) rounded.clear();
  // Each step gains a share of the objective, which may fall to nothing but rounding.
  for (std::size_t steps = 0; steps < 100 + rounded.size() && step(rounded, penalty);) ++steps;
  return rounded;
}

}  // namespace bnslrm::detail
