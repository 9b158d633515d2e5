#include "books/menu.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "checks.hpp"

namespace bnslrm::detail {
namespace {

using Eigen::Index;
using Eigen::VectorXd;

/// New positions are taken within this many deviations of the money. Strikes closer together than
/// kAlike deviations are as good as twins, and the narrowest quote stands for them.
constexpr double kFurthest = 1.9;
constexpr double kAlike = 0.1;

/// A mid errs by this share of its half spread.
constexpr double kQuoteNoise = 0.25;

constexpr double kPriceTol = 1e-7;

/// The options that may be traded, by the index of their quotes.
struct Choice {
  std::map<std::size_t, bool> may_open;     ///< If not, the book's position may only be reduced.
  std::map<std::size_t, std::size_t> held;  ///< A position of the book in that option.
  std::size_t without_spread = 0;
};

Choice choose(const Contracts& book, const Quotes& quotes, const Market& market,
              const Trading& trading) {
  const Surface& surface = market.smiles().surface();
  const double shortest = std::min(kShortestHedge, surface.back().tau - market.elapsed);
  const auto has_cost = [&](const Listing& x) {
    return x.half_spread > 0.0 || trading.spread.has_value();
  };
  Choice choice;
  std::set<std::size_t> near;
  std::map<std::pair<double, double>, std::pair<double, std::size_t>> narrowest;
  for (const Smile& smile : surface) {
    const double tau = smile.tau - market.elapsed;
    if (tau < shortest || tau <= 0.0) continue;
    for (const Quote& quote : smile.quotes) {
      const std::size_t i = quote.index;
      const double k = quote.k - std::log(book.spot / quotes.options.spot[i]);
      const double z = k / (quote.vol * std::sqrt(tau));
      if (std::abs(z) > kFurthest) continue;
      const auto listing = market.find(quotes.options.strike[i], tau, quotes.options.kind[i]);
      if (listing.quote != i) continue;
      if (!has_cost(listing)) {
        ++choice.without_spread;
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
  if (choice.without_spread > near.size()) {
    throw std::invalid_argument(
        "the quotes have no spread between bid and ask, so the cost of a trade is unknown; give "
        "spread= (--spread), the ask less the bid of one option on one share");
  }
  for (const auto& best : narrowest) choice.may_open[best.second.second] = true;
  for (std::size_t i = 0; i < book.all.size(); ++i) {
    const Contract& c = book.all[i];
    if (!c.listing.quote || c.tau == 0.0 || !has_cost(c.listing)) continue;
    choice.may_open[*c.listing.quote] = near.count(*c.listing.quote) > 0;
    choice.held[*c.listing.quote] = i;
  }
  return choice;
}

}  // namespace

Menu::Menu(const AnyModel& model, const Book& book, const MarketRisk& given, const Trading& rules,
           Settings settings)
    : trading(rules),
      shares(book.shares),
      horizon(given.risk.horizon),
      contracts(book, Process(model).v0, false) {
  const Market market(given);
  require("spot", contracts.spot, kPositive);
  contracts.net();
  const std::size_t positions = contracts.all.size();
  contracts.mark(market, settings.poll);
  const Choice choice = choose(contracts, given.quotes, market, trading);
  for (const auto& item : choice.may_open) {
    const auto own = choice.held.find(item.first);
    // The book's own tau and yields, so that a closed position leaves no risk.
    if (own != choice.held.end()) {
      contracts.offer(contracts.all[own->second]);
    } else {
      contracts.offer(given.quotes.options, item.first, market.elapsed);
    }
  }
  contracts.mark(market, settings.poll, positions);
  settings.tol = kPriceTol;
  contracts.price(model, settings);
  for (const Contract& c : contracts.all) {
    if (std::isnan(c.quantity * c.price))
      throw std::invalid_argument("a plan needs every number of the book, and one is NaN");
  }
  exposures = expose(Process(model), contracts, &market, Purport::search, settings);
  without_spread = choice.without_spread;
  describe_candidates(market, choice.may_open);
}

void Menu::describe_candidates(const Market& market, const std::map<std::size_t, bool>& may_open) {
  const Index n = contracts.instruments;
  const double size = trading.contract;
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
    return c.tau > horizon ? market.risk.noise * std::sqrt(2.0) * own : 0.0;
  };
  std::map<std::size_t, double> quoted;
  std::map<std::tuple<double, double, Kind>, double> others;
  for (const Contract& c : contracts.all) {
    if (c.row > 0) break;
    if (c.listing.quote && may_open.count(*c.listing.quote) > 0) {
      quoted[*c.listing.quote] += c.quantity;
    } else {
      others[{c.tau, c.strike, c.kind}] += c.quantity * error(c);
    }
  }
  for (const auto& other : others) fixed += other.second * other.second;

  candidates = {size * std::sqrt(horizon) * exposures.rest.rightCols(n),
                VectorXd(n),
                VectorXd(n),
                VectorXd(n),
                VectorXd(n),
                VectorXd(n)};
  Index j = 0;
  for (const auto& [quote, opens] : may_open) {
    const Contract& c = contracts.instrument(j);
    const double held = quoted[quote] / size;
    const double closing = -std::trunc(held * (1.0 + 1e-12));
    candidates.noise[j] = size * error(c);
    candidates.held[j] = held;
    candidates.cost[j] = size * half_spread(c) + trading.fee;
    candidates.low[j] = opens ? -HUGE_VAL : std::min(closing, 0.0);
    candidates.high[j++] = opens ? HUGE_VAL : std::max(closing, 0.0);
  }
}

}  // namespace bnslrm::detail
