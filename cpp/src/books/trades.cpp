#include "bnslrm/trades.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>

#include "books/exposures.hpp"
#include "books/lasso.hpp"
#include "checks.hpp"
#include "rounding.hpp"
#include "threads.hpp"

namespace bnslrm {
namespace {

using detail::Basket;
using detail::Contract;
using detail::Contracts;
using Eigen::Index;
using Eigen::VectorXd;

/// New positions are taken within this many deviations of the money. Strikes closer together than
/// kAlike deviations are as good as twins, and the narrowest quote stands for them.
constexpr double kFurthest = 1.9;
constexpr double kAlike = 0.1;

/// A mid errs by this share of its half spread.
constexpr double kQuoteNoise = 0.25;

/// An order is worth sending only if, beyond its cost, it takes this share off the risk.
constexpr double kOrder = 0.02;

/// The frontier's penalties fall by this factor, until a unit of risk costs kDearest.
constexpr double kRung = 1.6;
constexpr double kDearest = 50.0;

constexpr double kPriceTol = 1e-7;

void require_valid(const Trading& trading) {
  using detail::kNotNegative, detail::require;
  require("pay", trading.pay, kNotNegative);
  require("max_risk", trading.max_risk.value_or(0.0), kNotNegative);
  require("contract", trading.contract, detail::kPositive);
  require("fee", trading.fee, kNotNegative);
  require("share_cost", trading.share_cost, {0.0, 1.0, "from 0 to 1 (0.0001 is a basis point)"});
  require("spread", trading.spread.value_or(0.0), kNotNegative);
}

/// The options that may be traded, by the index of their quotes.
struct Menu {
  std::map<std::size_t, bool> may_open;     ///< If not, the book's position may only be reduced.
  std::map<std::size_t, std::size_t> held;  ///< A position of the book in that option.
  std::size_t without_spread = 0;
};

Menu choose(const Contracts& book, const Quotes& quotes, const detail::Market& market,
            const Trading& trading) {
  const detail::Surface& surface = market.smiles().surface();
  const double shortest = std::min(detail::kShortestHedge, surface.back().tau - market.elapsed);
  const auto has_cost = [&](const detail::Listing& x) {
    return x.half_spread > 0.0 || trading.spread.has_value();
  };
  Menu menu;
  std::set<std::size_t> near;
  std::map<std::pair<double, double>, std::pair<double, std::size_t>> narrowest;
  for (const detail::Smile& smile : surface) {
    const double tau = smile.tau - market.elapsed;
    if (tau < shortest || tau <= 0.0) continue;
    for (const detail::Quote& quote : smile.quotes) {
      const std::size_t i = quote.index;
      const double k = quote.k - std::log(book.spot / quotes.options.spot[i]);
      const double z = k / (quote.vol * std::sqrt(tau));
      if (std::abs(z) > kFurthest) continue;
      const auto listing = market.find(quotes.options.strike[i], tau, quotes.options.kind[i]);
      if (listing.quote != i) continue;
      if (!has_cost(listing)) {
        ++menu.without_spread;
        continue;
      }
      near.insert(i);
      const double half =
          listing.half_spread > 0.0 ? listing.half_spread : 0.5 * trading.spread.value_or(0.0);
      const std::pair offer(half * std::exp(0.5 * z * z), i);
      auto& best = narrowest.try_emplace({tau, std::round(z / kAlike)}, offer).first->second;
      best = std::min(best, offer);
    }
  }
  if (menu.without_spread > near.size()) {
    throw std::invalid_argument(
        "the quotes have no spread between bid and ask, so the cost of a trade is unknown; give "
        "spread= (--spread), the ask less the bid of one option on one share");
  }
  for (const auto& best : narrowest) menu.may_open[best.second.second] = true;
  for (std::size_t i = 0; i < book.all.size(); ++i) {
    const Contract& c = book.all[i];
    if (!c.listing.quote || c.tau == 0.0 || !has_cost(c.listing)) continue;
    menu.may_open[*c.listing.quote] = near.count(*c.listing.quote) > 0;
    menu.held[*c.listing.quote] = i;
  }
  return menu;
}

/// A basket with its shares.
struct Plan {
  Basket basket;
  double shares;
  double cost;
  double risk;
};

class Planner {
 public:
  Planner(const AnyModel& model, const Book& book, const MarketRisk& given, const Trading& trading,
          Settings settings)
      : trading_(trading),
        shares_(book.shares),
        horizon_(given.risk.horizon),
        poll_(settings.poll),
        contracts_(book, detail::Process(model).v0, false) {
    const detail::Market market(given);
    detail::require("spot", contracts_.spot, detail::kPositive);
    contracts_.mark(market, poll_);
    menu_ = choose(contracts_, given.quotes, market, trading);
    for (const auto& item : menu_.may_open) {
      const auto own = menu_.held.find(item.first);
      // The book's own tau and yields, so that a closed position leaves no risk.
      if (own != menu_.held.end()) {
        contracts_.offer(book.options, own->second);
      } else {
        contracts_.offer(given.quotes.options, item.first, market.elapsed);
      }
    }
    contracts_.mark(market, poll_, book.options.count);
    settings.tol = kPriceTol;
    contracts_.price(model, settings);
    for (const Contract& c : contracts_.all) {
      if (std::isnan(c.quantity * c.price))
        throw std::invalid_argument("a plan needs every number of the book, and one is NaN");
    }
    exposures_ =
        expose(detail::Process(model), contracts_, &market, detail::Purport::search, settings);
    describe_candidates(market);
  }

  TradePlan run() {
    detail::Lasso lasso(candidates_, std::sqrt(horizon_) * exposures_.rest.col(0), fixed_,
                        trading_.max_trades);
    const Plan before = with_shares(lasso, {}, HUGE_VAL);
    std::vector<Rung> rungs = climb(lasso);
    std::vector<Plan> plans{before};
    for (const Rung& rung : rungs) plans.push_back(with_shares(lasso, rung.whole, 0.0));
    plans.push_back(at_pay(lasso, rungs));
    if (trading_.max_risk) plans.push_back(within(lasso, *trading_.max_risk, rungs, plans));
    return report(plans, before.risk);
  }

 private:
  /// The search's result at one penalty.
  struct Rung {
    double lambda;
    Basket relaxed;
    Basket whole;
  };

  [[nodiscard]] double half_spread(const Contract& c) const {
    return c.mark.half_spread > 0.0 ? c.mark.half_spread : 0.5 * trading_.spread.value_or(0.0);
  }

  void describe_candidates(const detail::Market& market) {
    const Index n = contracts_.instruments;
    const double size = trading_.contract;
    std::map<double, double> scatters;
    const auto error = [&](const Contract& c) {
      double own = kQuoteNoise * half_spread(c);
      // A spread that stands in says little of a price's error, but its smile's scatter does.
      if (c.mark.half_spread == 0.0) {
        const auto [scatter, added] = scatters.try_emplace(c.tau);
        if (added) scatter->second = market.smiles().shape(c.tau + market.elapsed).scatter;
        own = std::max(own, scatter->second * c.mark.vega);
      }
      // A quote errs at both ends of the horizon, but a payoff does not.
      return c.tau > horizon_ ? market.risk.noise * std::sqrt(2.0) * own : 0.0;
    };
    std::map<std::size_t, double> quoted;
    std::map<std::tuple<double, double, Kind>, double> others;
    for (const Contract& c : contracts_.all) {
      if (c.row > 0) break;
      if (c.listing.quote && menu_.may_open.count(*c.listing.quote) > 0) {
        quoted[*c.listing.quote] += c.quantity;
      } else {
        others[{c.tau, c.strike, c.kind}] += c.quantity * error(c);
      }
    }
    for (const auto& other : others) fixed_ += other.second * other.second;

    candidates_ = {size * std::sqrt(horizon_) * exposures_.rest.rightCols(n),
                   VectorXd(n),
                   VectorXd(n),
                   VectorXd(n),
                   VectorXd(n),
                   VectorXd(n)};
    Index j = 0;
    for (const auto& [quote, may_open] : menu_.may_open) {
      const Contract& c = contracts_.instrument(j);
      const double held = quoted[quote] / size;
      const double closing = -std::trunc(held * (1.0 + 1e-12));
      candidates_.noise[j] = size * error(c);
      candidates_.held[j] = held;
      candidates_.cost[j] = size * half_spread(c) + trading_.fee;
      candidates_.low[j] = may_open ? -HUGE_VAL : std::min(closing, 0.0);
      candidates_.high[j++] = may_open ? HUGE_VAL : std::max(closing, 0.0);
    }
  }

  /// Trades the fewest shares that bring the risk within `allowed`, or as near as shares can.
  [[nodiscard]] Plan with_shares(const detail::Lasso& lasso, Basket basket, double allowed) const {
    VectorXd beta = exposures_.beta.col(0);
    for (const auto& [j, u] : basket) beta += u * trading_.contract * exposures_.beta.col(1 + j);
    const double rest = lasso.variance(basket);
    const auto risk = [&](double shares) {
      return std::sqrt(rest + horizon_ * exposures_.open_variance(beta, shares));
    };
    double shares = shares_;
    if (risk(shares) > allowed) {
      const double room = std::max((1.0 - 1e-9) * allowed * allowed - rest, 0.0);
      const double band = std::sqrt(room / horizon_) / exposures_.asset;
      shares = std::clamp(shares, -beta[0] - band, -beta[0] + band) + 0.0;
    }
    const double cost =
        lasso.cost(basket) + trading_.share_cost * contracts_.spot * std::abs(shares - shares_);
    return {std::move(basket), shares, cost, risk(shares)};
  }

  Rung solve(detail::Lasso& lasso, const Basket& from, double lambda) const {
    detail::poll_if_due(poll_);
    const detail::Penalty penalty{lambda, lambda > 0.0 ? kOrder * lasso.variance(from) : 0.0};
    Basket relaxed = lasso.relax(from, penalty);
    Basket whole = lasso.whole(relaxed, penalty);
    return {lambda, std::move(relaxed), std::move(whole)};
  }

  /// From no trade to the least risk at any cost.
  std::vector<Rung> climb(detail::Lasso& lasso) const {
    std::vector<Rung> rungs{{lasso.top(), {}, {}}};
    for (int rung = 0; rung < 40; ++rung) {
      const Rung& last = rungs.back();
      if (kDearest * last.lambda <= std::sqrt(lasso.variance(last.relaxed))) break;
      rungs.push_back(solve(lasso, last.relaxed, last.lambda / kRung));
    }
    rungs.push_back(solve(lasso, rungs.back().relaxed, 0.0));
    return rungs;
  }

  /// Minimizes cost + pay risk. At its least, lambda is the risk over pay.
  Plan at_pay(detail::Lasso& lasso, const std::vector<Rung>& rungs) const {
    const auto burden = [&](const Plan& plan) {
      const double orders = kOrder * static_cast<double>(plan.basket.size());
      return plan.cost + trading_.pay * plan.risk * std::exp(orders);
    };
    Plan best = with_shares(lasso, {}, HUGE_VAL);
    // The rounding of prices is no reason to trade.
    if (best.risk <= dust()) return best;
    const auto consider = [&](const Basket& basket) {
      bool better = false;
      for (const double allowed : {HUGE_VAL, 0.0}) {
        Plan plan = with_shares(lasso, basket, allowed);
        if (!(burden(plan) < (1.0 - 1e-9) * burden(best))) continue;
        best = std::move(plan);
        better = true;
      }
      return better;
    };
    for (const Rung& rung : rungs) consider(rung.whole);
    for (int round = 0; round < 10 && trading_.pay > 0.0; ++round) {
      const double lambda = std::sqrt(lasso.variance(best.basket)) / trading_.pay;
      if (!consider(solve(lasso, best.basket, lambda).whole)) break;
    }
    return best;
  }

  [[nodiscard]] double dust() const {
    double gross = 0.0;
    for (const Contract& c : contracts_.all) gross += c.row == 0 ? std::abs(c.quantity) : 0.0;
    return 1e-12 * gross * contracts_.spot;
  }

  /// The cheapest plan with at most this risk.
  Plan within(detail::Lasso& lasso, double most, const std::vector<Rung>& rungs,
              const std::vector<Plan>& plans) const {
    const auto enough = [&](const Basket& x) { return std::sqrt(lasso.variance(x)) <= most; };
    std::vector<Basket> baskets(plans.size());
    std::transform(plans.begin(), plans.end(), baskets.begin(),
                   [](const Plan& plan) { return plan.basket; });
    const auto first =
        std::find_if(rungs.begin(), rungs.end(), [&](const Rung& r) { return enough(r.whole); });
    if (first != rungs.end() && first != rungs.begin()) {
      Rung under = *first;
      double over = (first - 1)->lambda;
      for (int halving = 0; halving < 8; ++halving) {
        Rung middle = solve(lasso, under.relaxed, 0.5 * (under.lambda + over));
        baskets.push_back(middle.whole);
        if (enough(middle.whole)) {
          under = std::move(middle);
        } else {
          over = middle.lambda;
        }
      }
    }
    Plan best{{}, 0.0, HUGE_VAL, HUGE_VAL};
    for (const Basket& basket : baskets) {
      Plan plan = with_shares(lasso, basket, most);
      if (std::pair(std::max(plan.risk, most), plan.cost) <
          std::pair(std::max(best.risk, most), best.cost))
        best = std::move(plan);
    }
    if (best.risk <= most + dust()) return best;
    // Rounded up, so that asking for it succeeds.
    const double digit = std::pow(10.0, std::floor(std::log10(best.risk)) - 4.0);
    throw std::invalid_argument("max_risk = " + detail::show(most) +
                                " cannot be met: the least daily risk in reach is " +
                                detail::show(std::ceil(best.risk / digit) * digit) +
                                "; ask for that or more, or raise max_trades");
  }

  /// The last of the plans is the chosen one.
  [[nodiscard]] TradePlan report(const std::vector<Plan>& plans, double before) const {
    const Plan& chosen = plans.back();
    TradePlan result{{}, chosen.shares, chosen.shares - shares_, chosen.cost, chosen.risk, before,
                     {}, 0.0,           menu_.without_spread};
    for (const auto& [j, u] : chosen.basket) {
      const Contract& c = contracts_.instrument(j);
      const double price = std::max(c.mark.price + std::copysign(half_spread(c), u), 0.0);
      result.trades.push_back({c.strike, c.tau, c.kind, u, std::abs(u) * candidates_.cost[j], price,
                               c.listing.quote.value_or(0)});
    }
    std::sort(result.trades.begin(), result.trades.end(), [](const Trade& x, const Trade& y) {
      return std::tuple(x.tau, x.strike, x.kind) < std::tuple(y.tau, y.strike, y.kind);
    });
    for (const Contract& c : contracts_.all)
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

  Trading trading_;
  double shares_;
  double horizon_;
  std::function<void()> poll_;
  Contracts contracts_;
  Menu menu_;
  detail::Exposures exposures_{};
  detail::Candidates candidates_;
  double fixed_ = 0.0;  ///< The variance of the quotes of options that cannot be traded.
};

}  // namespace

TradePlan plan_trades(const AnyModel& model, const Book& book, const MarketRisk& market,
                      const Trading& trading, const Settings& settings) {
  const detail::NearestRounding rounding;
  require_valid(trading);
  return Planner(model, book, market, trading, settings).run();
}

}  // namespace bnslrm
