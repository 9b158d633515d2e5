#include "books/search.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "checks.hpp"
#include "threads.hpp"

namespace bnslrm::detail {
namespace {

using Eigen::VectorXd;

/// An order is worth sending only if, beyond its cost, it takes this share off the risk.
constexpr double kOrder = 0.02;

/// The frontier's penalties fall by this factor, until a unit of risk costs kDearest.
constexpr double kRung = 1.6;
constexpr double kDearest = 50.0;

class Search {
 public:
  Search(const Menu& menu, const std::function<void()>& poll) : menu_(menu), poll_(poll) {}

  std::vector<Plan> run() {
    Lasso lasso(menu_.candidates, std::sqrt(menu_.horizon) * menu_.exposures.rest.col(0),
                menu_.fixed, menu_.trading.max_trades);
    const Plan before = with_shares(lasso, {}, HUGE_VAL);
    std::vector<Rung> rungs = climb(lasso);
    std::vector<Plan> plans{before};
    for (const Rung& rung : rungs) plans.push_back(with_shares(lasso, rung.whole, 0.0));
    plans.push_back(at_pay(lasso, rungs));
    if (menu_.trading.max_risk)
      plans.push_back(within(lasso, *menu_.trading.max_risk, rungs, plans));
    return plans;
  }

 private:
  /// The search's result at one penalty.
  struct Rung {
    double lambda;
    Basket relaxed;
    Basket whole;
  };

  /// Trades the fewest shares that bring the risk within `allowed`, or as near as shares can.
  [[nodiscard]] Plan with_shares(const Lasso& lasso, Basket basket, double allowed) const {
    VectorXd beta = menu_.exposures.beta.col(0);
    for (const auto& [j, u] : basket)
      beta += u * menu_.trading.contract * menu_.exposures.beta.col(1 + j);
    const double rest = lasso.variance(basket);
    const auto risk = [&](double shares) {
      return std::sqrt(rest + menu_.horizon * menu_.exposures.open_variance(beta, shares));
    };
    double shares = menu_.shares;
    if (risk(shares) > allowed) {
      const double room = std::max((1.0 - 1e-9) * allowed * allowed - rest, 0.0);
      const double band = std::sqrt(room / menu_.horizon) / menu_.exposures.asset;
      shares = std::clamp(shares, -beta[0] - band, -beta[0] + band) + 0.0;
    }
    const double cost = lasso.cost(basket) + menu_.trading.share_cost * menu_.contracts.spot *
                                                 std::abs(shares - menu_.shares);
    return {std::move(basket), shares, cost, risk(shares)};
  }

  Rung solve(Lasso& lasso, const Basket& from, double lambda) const {
    poll_if_due(poll_);
    const Penalty penalty{lambda, lambda > 0.0 ? kOrder * lasso.variance(from) : 0.0};
    Basket relaxed = lasso.relax(from, penalty);
    Basket whole = lasso.whole(relaxed, penalty);
    return {lambda, std::move(relaxed), std::move(whole)};
  }

  /// From no trade to the least risk at any cost.
  std::vector<Rung> climb(Lasso& lasso) const {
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
  Plan at_pay(Lasso& lasso, const std::vector<Rung>& rungs) const {
    const auto burden = [&](const Plan& plan) {
      const double orders = kOrder * static_cast<double>(plan.basket.size());
      return plan.cost + menu_.trading.pay * plan.risk * std::exp(orders);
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
    for (int round = 0; round < 10 && menu_.trading.pay > 0.0; ++round) {
      const double lambda = std::sqrt(lasso.variance(best.basket)) / menu_.trading.pay;
      if (!consider(solve(lasso, best.basket, lambda).whole)) break;
    }
    return best;
  }

  [[nodiscard]] double dust() const {
    double gross = 0.0;
    for (const Contract& c : menu_.contracts.all) gross += c.row == 0 ? std::abs(c.quantity) : 0.0;
    return 1e-12 * gross * menu_.contracts.spot;
  }

  /// The cheapest plan with at most this risk.
  Plan within(Lasso& lasso, double most, const std::vector<Rung>& rungs,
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
    throw std::invalid_argument(
        "max_risk = " + show(most) + " cannot be met: the least daily risk in reach is " +
        show(std::ceil(best.risk / digit) * digit) + "; ask for that or more, or raise max_trades");
  }

  const Menu& menu_;
  const std::function<void()>& poll_;
};

}  // namespace

std::vector<Plan> search(const Menu& menu, const std::function<void()>& poll) {
  return Search(menu, poll).run();
}

}  // namespace bnslrm::detail
