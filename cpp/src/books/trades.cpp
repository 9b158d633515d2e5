#include "bnslrm/trades.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "books/search.hpp"
#include "checks.hpp"
#include "rounding.hpp"

namespace bnslrm {
namespace {

using detail::Contract;
using detail::Plan;

void require_valid(const Trading& trading) {
  using detail::kNotNegative, detail::require;
  require("pay", trading.pay, kNotNegative);
  require("max_risk", trading.max_risk.value_or(0.0), kNotNegative);
  require("contract", trading.contract, detail::kPositive);
  require("fee", trading.fee, kNotNegative);
  require("share_cost", trading.share_cost, {0.0, 1.0, "from 0 to 1 (0.0001 is a basis point)"});
  require("spread", trading.spread.value_or(0.0), kNotNegative);
}

/// The last of the plans is the chosen one.
TradePlan report(const detail::Menu& menu, const std::vector<Plan>& plans) {
  const Plan& chosen = plans.back();
  TradePlan result{{},          chosen.shares, chosen.shares - menu.shares,
                   chosen.cost, chosen.risk,   plans.front().risk,
                   {},          0.0,           menu.without_spread};
  for (const auto& [j, u] : chosen.basket) {
    const Contract& c = menu.contracts.instrument(j);
    const double price = std::max(c.mark.price + std::copysign(menu.half_spread(c), u), 0.0);
    result.trades.push_back({c.strike, c.tau, c.kind, u, std::abs(u) * menu.candidates.cost[j],
                             price, c.listing.quote.value_or(0)});
  }
  std::sort(result.trades.begin(), result.trades.end(), [](const Trade& x, const Trade& y) {
    return std::tuple(x.tau, x.strike, x.kind) < std::tuple(y.tau, y.strike, y.kind);
  });
  for (const Contract& c : menu.contracts.all)
    result.market_value += c.row == 0 ? c.quantity * c.mark.price : 0.0;

  std::map<double, double> least{{chosen.cost, chosen.risk}};
  for (const Plan& plan : plans) {
    // A plan with more orders may look better than the chosen one, and not be worth them.
    if (plan.cost <= chosen.cost && plan.risk <= chosen.risk) continue;
    double& risk = least.try_emplace(plan.cost, plan.risk).first->second;
    risk = std::min(risk, plan.risk);
  }
  for (const auto& [cost, risk] : least) {
    if (result.frontier.empty() || risk < result.frontier.back().daily_risk)
      result.frontier.push_back({cost, risk});
  }
  return result;
}

}  // namespace

TradePlan plan_trades(const AnyModel& model, const Book& book, const MarketRisk& market,
                      const Trading& trading, const Settings& settings) {
  const detail::NearestRounding rounding;
  require_valid(trading);
  const detail::Menu menu(model, book, market, trading, settings);
  return report(menu, search(menu, settings.poll));
}

}  // namespace bnslrm
