#include "books/stress.hpp"

#include <array>
#include <cmath>

#include "rounding.hpp"
#include "surface/normal.hpp"
#include "threads.hpp"

namespace bnslrm {
namespace detail {
namespace {

/// The widest move is the larger of this and so many deviations of a month.
constexpr double kLeastReach = 0.2;
constexpr double kDeviations = 2.5;

constexpr std::array kMoves{-1.0, -0.75, -0.5, -0.25, -0.125, 0.0, 0.125, 0.25, 0.5, 0.75, 1.0};
static_assert(2 * kMoves.size() == kScenarios);

/// Volatilities fall or rise by these shares of sigma0, and rise further in the widest fall.
constexpr double kCalm = 0.25;
constexpr double kAlarm = 0.5;
constexpr double kPanic = 0.3;

/// No volatility falls below this share of itself.
constexpr double kLowest = 0.5;

}  // namespace

Scenarios::Scenarios(const Market& market, const Contracts& contracts)
    : spot_(contracts.spot), revaluation_(contracts) {
  const double sigma0 = market.climate(market.vol_shift).sigma0;
  const Eigen::Map<const Eigen::Array<double, kMoves.size(), 1>> x(kMoves.data());
  move_ = std::max(kLeastReach, kDeviations * sigma0 * std::sqrt(kMonth)) * x.replicate<2, 1>();
  shift_ << decltype(x)::PlainObject::Constant(-kCalm * sigma0),
      kAlarm * sigma0 + kPanic * (-x).max(0.0);
}

Outcomes Scenarios::profit(const Contract& c) {
  const double vol = c.mark.vol;
  return revaluation_.gains(c, move_,
                            (vol + c.listing.per_shift * shift_.array()).max(kLowest * vol));
}

void Scenarios::add_greeks(const Contract& c, double quantity, Stress& to) const {
  to.delta += quantity * c.mark.delta;
  // An option that has expired, or is due for exercise, is shares and cash.
  if (c.tau == 0.0 || c.early.twins + c.early.convexity == 0.0) return;
  const double vol = c.mark.vol;
  const BlackScholes twin(c.k(spot_), c.tau, vol, c.kind);
  const double curve = c.early.convexity * c.unit(spot_) * twin.vega() / (vol * c.tau);
  const double value = c.unit(spot_) * twin.price() + c.early.premium;
  to.gamma += quantity * curve / (spot_ * spot_);
  to.vega += quantity * c.mark.vega;
  // Black and Scholes's equation, which holds for an American option too until it is exercised.
  to.theta += quantity * (c.rate * value - (c.rate - c.dividend) * spot_ * c.mark.delta -
                          0.5 * vol * vol * curve);
}

Stress Scenarios::with(const Outcomes& profit, Stress greeks) const {
  greeks.scenarios.clear();
  for (int i = 0; i < kScenarios; ++i) greeks.scenarios.push_back({move_[i], shift_[i], profit[i]});
  greeks.worst_loss = profit.hasNaN() ? std::nan("") : worst_loss(profit);
  return greeks;
}

}  // namespace detail

Stress stress(const Book& book, const MarketRisk& market, const Settings& settings) {
  const detail::NearestRounding rounding;
  const detail::Market now(market);
  detail::Contracts contracts(book, 0.0, false);
  detail::require("spot", contracts.spot, detail::kPositive);
  contracts.net();
  contracts.mark(now, settings.poll);
  detail::Scenarios scenarios(now, contracts);
  Stress greeks;
  greeks.delta = book.shares;
  detail::Outcomes profit = book.shares * scenarios.profit_of_share();
  for (const detail::Contract& c : contracts.all) {
    detail::poll_if_due(settings.poll);
    profit += c.quantity * scenarios.profit(c);
    scenarios.add_greeks(c, c.quantity, greeks);
  }
  return scenarios.with(profit, greeks);
}

}  // namespace bnslrm
