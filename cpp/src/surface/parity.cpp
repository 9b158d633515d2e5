// Each expiry's discount D and forward F, from put-call parity: call - put = D (F - strike).
#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "bnslrm/model.hpp"
#include "bnslrm/surface.hpp"
#include "checks.hpp"
#include "rounding.hpp"
#include "surface/american.hpp"
#include "surface/curve.hpp"
#include "surface/median.hpp"
#include "surface/pairs.hpp"
#include "surface/quotes.hpp"

namespace bnslrm {
namespace {

using detail::median;
using detail::Pair;
using detail::Pairs;

/// A rate from parity is used if its standard error is under this, and it is in a sane range.
constexpr double kRateError = 0.005;
constexpr Interval kRates{-0.03, 0.6};

/// Neighbouring quotes err together, so a dense chain is worth only so many independent ones.
constexpr double kIndependent = 16.0;

/// The forward is read from this many strikes around the money, where spreads are narrowest.
constexpr std::size_t kNear = 9;

/// A spread is wide beside its expiry's others at this many times their lower quartile, if it is
/// not narrow, and wide in itself at this share of the spot. It then counts by the inverse square.
constexpr double kSpreadBesideOthers = 4.0;
constexpr double kNarrow = 0.001;
constexpr double kWideSpread = 0.02;

/// Rounded prices can put a forward this far off, as a share of itself.
constexpr double kRounding = 2e-4;

std::vector<double> spreads(const Pairs& pairs) {
  return each(pairs, [](const Pair& p) { return p.spread; });
}

double weight(const Pair& pair, double wide) {
  return pair.spread > wide ? std::pow(wide / pair.spread, 2) : 1.0;
}

std::vector<double> weights(const Pairs& pairs, double spot) {
  const double wide =
      std::max(kSpreadBesideOthers * detail::quantile(spreads(pairs), 0.25), kNarrow * spot);
  return each(pairs, [&](const Pair& p) { return weight(p, wide); });
}

double weighted_median(const std::vector<double>& values, const std::vector<double>& weights) {
  std::vector<std::pair<double, double>> both;
  both.reserve(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) both.emplace_back(values[i], weights[i]);
  std::sort(both.begin(), both.end());
  double lack = 0.5 * std::accumulate(weights.begin(), weights.end(), 0.0);
  std::size_t i = 0;
  for (; i + 1 < both.size() && lack > both[i].second; ++i) lack -= both[i].second;
  const bool tie = i + 1 < both.size() && lack == both[i].second;
  return tie ? 0.5 * (both[i].first + both[i + 1].first) : both[i].first;
}

/// The rate that the slope in the strike gives, unless it is ill-determined.
std::optional<double> implied_rate(const Pairs& pairs, double tau, double spot) {
  if (pairs.size() < 3) return std::nullopt;
  const double slope = robust_slope(pairs);
  std::vector<double> miss = each(pairs, [&](const Pair& p) { return p.gap() - slope * p.strike; });
  const double level = median(miss);
  for (double& x : miss) x = std::abs(x - level);
  // Mid prices can line up by chance, but are known no better than a part of their spread.
  const double floor = std::max(0.1 * median(spreads(pairs)), 1e-12 * pairs.back().strike);
  const double most = 4.5 * std::max(median(miss), floor);
  std::vector<double> w = weights(pairs, spot);
  for (std::size_t i = 0; i < w.size(); ++i) w[i] *= miss[i] <= most ? 1.0 : 0.0;
  const auto sum = [&](const auto& term) {
    const std::vector<double> terms = each(pairs, term);
    return std::inner_product(w.begin(), w.end(), terms.begin(), 0.0);
  };
  const double n = sum([](const Pair&) { return 1.0; });
  if (n < 3.0) return std::nullopt;
  const double x = sum([](const Pair& p) { return p.strike; }) / n;
  const double y = sum([](const Pair& p) { return p.gap(); }) / n;
  const double squares = sum([&](const Pair& p) { return std::pow(p.strike - x, 2); });
  const double discount =
      -sum([&](const Pair& p) { return (p.strike - x) * (p.gap() - y); }) / squares;
  if (!(discount > 0.0)) return std::nullopt;
  const double left =
      sum([&](const Pair& p) { return std::pow(p.gap() - y + discount * (p.strike - x), 2); });
  const double noise = std::max(std::sqrt(left / (n - 2.0)), floor);
  const double error =
      noise / (std::sqrt(squares / n * std::min(n, kIndependent)) * discount * tau);
  const double rate = -std::log(discount) / tau;
  if (error < kRateError && rate > kRates.low && rate < kRates.high) return rate;
  return std::nullopt;
}

struct Forward {
  double value;
  double firmness;  ///< 1, unless the spreads are too wide to show it.
  Interval band;    ///< Where the bids and asks allow it.
};

void keep_nearest(Pairs& pairs, double strike) {
  std::sort(pairs.begin(), pairs.end(), [&](const Pair& a, const Pair& b) {
    return std::pair(std::abs(a.strike - strike), a.strike) <
           std::pair(std::abs(b.strike - strike), b.strike);
  });
  pairs.resize(std::min(pairs.size(), kNear));
}

/// With no discount, that is spot / forward.
std::optional<Forward> implied_forward(Pairs pairs, std::optional<double> discount, double spot) {
  if (pairs.empty()) return std::nullopt;
  const auto forward = [&](const Pair& p) {
    return discount ? p.strike + p.gap() / *discount : p.strike / (1.0 - p.gap() / spot);
  };
  const double rough = median(each(pairs, forward));
  if (!std::isfinite(rough)) return std::nullopt;
  keep_nearest(pairs, rough);
  double firmness = 0.0;
  for (const Pair& pair : pairs) firmness += weight(pair, kWideSpread * spot);
  const double value = weighted_median(each(pairs, forward), weights(pairs, spot));
  if (!(value > 0.0)) return std::nullopt;
  Interval band{0.0, HUGE_VAL};
  for (const Pair& pair : pairs) {
    band.low = std::max(band.low, std::min(forward(pair) - pair.spread, value));
    band.high = std::min(band.high, std::max(forward(pair) + pair.spread, value));
  }
  // Squared, since the error of a mid grows with its spread as fast as its weight's root falls.
  return Forward{value, std::min(firmness * firmness, 1.0), band};
}

struct Expiry {
  Yields yields;
  Pairs pairs;
  double stated;  ///< The forward that was given, or NaN.
};

/// Restating the quotes needs a dividend yield and gives a better one, in turn.
std::optional<Forward> american_forward(const Expiry& expiry, double spot, Exercise exercise) {
  const double tau = expiry.yields.tau, rate = expiry.yields.rate;
  const double discount = std::exp(-rate * tau);
  Pairs near = expiry.pairs;
  if (near.empty()) return std::nullopt;
  keep_nearest(near, std::min_element(near.begin(), near.end(), [](const Pair& a, const Pair& b) {
                       return std::abs(a.gap()) < std::abs(b.gap());
                     })->strike);
  std::optional<Forward> forward = implied_forward(near, discount, spot);
  for (int round = 0; round < 20 && forward; ++round) {
    const double dividend = rate - std::log(forward->value / spot) / tau;
    Pairs restated;
    for (const Pair& pair : near) {
      const auto european = [&](Kind kind, double price) {
        return detail::as_european({spot, pair.strike, tau, rate, dividend, kind, exercise}, price,
                                   0.5 * pair.spread);
      };
      const Pair twins{pair.strike, european(Kind::call, pair.call), european(Kind::put, pair.put),
                       pair.spread};
      const double payoff = discount * (forward->value - pair.strike);
      if (twins.call > std::max(payoff, 0.0) && twins.put > std::max(-payoff, 0.0))
        restated.push_back(twins);
    }
    const auto next = implied_forward(restated, discount, spot);
    if (!next) break;
    const double change = next->value - forward->value;
    forward = next;
    if (std::abs(change) < 2e-6 * spot) break;
  }
  return forward;
}

std::optional<Forward> forward_of(const Expiry& expiry, double spot, const Listed& listed) {
  const Yields& yields = expiry.yields;
  if (listed.in_asset) return implied_forward(expiry.pairs, std::nullopt, spot);
  if (listed.exercise == Exercise::european)
    return implied_forward(expiry.pairs, std::exp(-yields.rate * yields.tau), spot);
  if (!std::isnan(yields.dividend) && std::isnan(expiry.stated)) return std::nullopt;
  return american_forward(expiry, spot, listed.exercise);
}

void find_rates(std::vector<Expiry>& expiries, double spot, bool by_parity) {
  detail::Curve implied;
  for (auto& [yields, pairs, stated] : expiries) {
    if (const auto rate = by_parity ? implied_rate(pairs, yields.tau, spot) : std::nullopt) {
      yields.rate = *rate;
      yields.rate_from = Source::parity;
      implied.add(yields.tau, *rate);
    }
  }
  for (auto& [yields, pairs, stated] : expiries) {
    if (!std::isnan(yields.rate)) continue;
    yields.rate = implied.empty() ? 0.0 : implied(yields.tau);
    yields.rate_from = implied.empty() ? Source::assumed : Source::interpolated;
  }
}

void find_dividends(std::vector<Expiry>& expiries, double spot, const Listed& listed) {
  std::vector<std::optional<Forward>> forwards;
  // Of log(forward / spot).
  detail::Curve firm, growth;
  firm.add(0.0, 0.0);
  growth.add(0.0, 0.0);
  for (Expiry& expiry : expiries) {
    auto& forward = forwards.emplace_back(forward_of(expiry, spot, listed));
    const double stated = expiry.stated;
    const bool allowed = !forward || (stated * (1.0 + kRounding) > forward->band.low &&
                                      stated * (1.0 - kRounding) < forward->band.high);
    if (stated > 0.0 && allowed) {
      forward = {stated, 1.0, {stated, stated}};
    } else if (forward) {
      expiry.yields.dividend_from = Source::parity;
    }
    if (forward && forward->firmness == 1.0)
      firm.add(expiry.yields.tau, std::log(forward->value / spot));
  }
  for (std::size_t i = 0; i < expiries.size(); ++i) {
    const std::optional<Forward>& forward = forwards[i];
    if (!forward) continue;
    Yields& yields = expiries[i].yields;
    const double given = (yields.rate - yields.dividend) * yields.tau;
    const double otherwise =
        std::clamp(spot * std::exp(std::isnan(given) ? firm(yields.tau) : given), forward->band.low,
                   forward->band.high);
    const double value = forward->value + (1.0 - forward->firmness) * (otherwise - forward->value);
    growth.add(yields.tau, std::log(value / spot));
    yields.dividend = yields.rate - std::log(value / spot) / yields.tau;
  }
  for (auto& [yields, pairs, stated] : expiries) {
    if (!std::isnan(yields.dividend)) continue;
    // A spot that is slightly out of step with the quotes distorts a short expiry's yield,
    // so a yield is not carried far beyond the last expiry that has one.
    const bool near = yields.tau <= 2.0 * growth.last();
    const double within = std::min(yields.tau, growth.last());
    yields.dividend = near ? yields.rate - growth(within) / within : 0.0;
    yields.dividend_from = near ? Source::interpolated : Source::assumed;
  }
}

}  // namespace

std::vector<Yields> implied_yields(const Quotes& quotes, const Listed& listed) {
  const detail::NearestRounding rounding;
  const Options& options = quotes.options;
  detail::require_valid(quotes);
  detail::require_column("forward", listed.forward, options.count, detail::kPositive);
  std::vector<Expiry> expiries;
  for (auto& [i, pairs, lone_puts] : detail::pair_up(quotes)) {
    expiries.push_back(
        {{options.tau[i], options.rate[i], options.dividend[i], Source::given, Source::given},
         std::move(pairs),
         listed.forward[i]});
  }
  std::vector<Yields> all;
  if (expiries.empty()) return all;
  const double spot = options.spot[0];
  detail::require("spot", spot, detail::kPositive);
  find_rates(expiries, spot, listed.exercise == Exercise::european && !listed.in_asset);
  find_dividends(expiries, spot, listed);
  for (const Expiry& expiry : expiries) {
    Yields& yields = all.emplace_back(expiry.yields);
    if (!listed.in_asset) continue;
    yields.rate -= std::exchange(yields.dividend, 0.0);
    if (yields.dividend_from != Source::assumed) yields.rate_from = yields.dividend_from;
  }
  return all;
}

}  // namespace bnslrm
