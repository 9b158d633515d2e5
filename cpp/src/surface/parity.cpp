// Each expiry's discount D and forward F, from put-call parity: call - put = D (F - strike).
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "bnslrm/model.hpp"
#include "bnslrm/surface.hpp"
#include "checks.hpp"
#include "rounding.hpp"
#include "surface/curve.hpp"
#include "surface/median.hpp"
#include "surface/quotes.hpp"

namespace bnslrm {
namespace {

using detail::median;

/// A rate from parity is used if its standard error is under this, and it is in a sane range.
constexpr double kRateError = 0.005;
constexpr Interval kRates{-0.03, 0.6};

/// Neighbouring quotes err together, so a dense chain is worth only so many independent ones.
constexpr double kIndependent = 16.0;

/// The forward is read from this many strikes around the money, where spreads are narrowest.
constexpr std::size_t kNear = 9;

/// A spread is wide beside its expiry's others at this many times their lower quartile, if it is
/// not narrow, and wide in itself at this share of the spot. It then counts by the inverse square.
constexpr double kWideBesideOthers = 4.0;
constexpr double kNarrow = 0.001;
constexpr double kWide = 0.02;

/// A strike that has a call and a put.
struct Pair {
  double strike;
  double gap;  ///< call - put
  double spread;
};
using Pairs = std::vector<Pair>;

template <class Value>
std::vector<double> each(const Pairs& pairs, const Value& value) {
  std::vector<double> values(pairs.size());
  std::transform(pairs.begin(), pairs.end(), values.begin(), value);
  return values;
}

std::vector<double> spreads(const Pairs& pairs) {
  return each(pairs, [](const Pair& p) { return p.spread; });
}

double weight(const Pair& pair, double wide) {
  return pair.spread > wide ? std::pow(wide / pair.spread, 2) : 1.0;
}

std::vector<double> weights(const Pairs& pairs, double spot) {
  const double wide =
      std::max(kWideBesideOthers * detail::quantile(spreads(pairs), 0.25), kNarrow * spot);
  return each(pairs, [&](const Pair& p) { return weight(p, wide); });
}

double weighted_median(const std::vector<double>& values, const std::vector<double>& weights) {
  std::vector<std::pair<double, double>> both;
  for (std::size_t i = 0; i < values.size(); ++i) both.emplace_back(values[i], weights[i]);
  std::sort(both.begin(), both.end());
  double lack = 0.5 * std::accumulate(weights.begin(), weights.end(), 0.0);
  std::size_t i = 0;
  for (; i + 1 < both.size() && lack > both[i].second; ++i) lack -= both[i].second;
  const bool tie = i + 1 < both.size() && lack == both[i].second;
  return tie ? 0.5 * (both[i].first + both[i + 1].first) : both[i].first;
}

/// The repeated median (Siegel, 1982) finds the slope though up to half the quotes are stale.
double robust_slope(const Pairs& pairs) {
  const std::size_t step = pairs.size() / 48 + 1;
  std::vector<double> medians, slopes;
  for (std::size_t i = 0; i < pairs.size(); i += step) {
    slopes.clear();
    for (std::size_t j = 0; j < pairs.size(); j += step) {
      if (j != i)
        slopes.push_back((pairs[j].gap - pairs[i].gap) / (pairs[j].strike - pairs[i].strike));
    }
    medians.push_back(median(slopes));
  }
  return median(medians);
}

/// The rate that the slope in the strike gives, unless it is ill-determined.
std::optional<double> implied_rate(const Pairs& pairs, double tau, double spot) {
  if (pairs.size() < 3) return std::nullopt;
  const double slope = robust_slope(pairs);
  std::vector<double> miss = each(pairs, [&](const Pair& p) { return p.gap - slope * p.strike; });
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
  const double y = sum([](const Pair& p) { return p.gap; }) / n;
  const double squares = sum([&](const Pair& p) { return std::pow(p.strike - x, 2); });
  const double discount =
      -sum([&](const Pair& p) { return (p.strike - x) * (p.gap - y); }) / squares;
  if (!(discount > 0.0)) return std::nullopt;
  const double left =
      sum([&](const Pair& p) { return std::pow(p.gap - y + discount * (p.strike - x), 2); });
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

std::optional<Forward> implied_forward(Pairs pairs, double discount, double spot) {
  if (pairs.empty()) return std::nullopt;
  const auto forward = [&](const Pair& p) { return p.strike + p.gap / discount; };
  const double rough = median(each(pairs, forward));
  if (!std::isfinite(rough)) return std::nullopt;
  std::stable_sort(pairs.begin(), pairs.end(), [&](const Pair& a, const Pair& b) {
    return std::abs(a.strike - rough) < std::abs(b.strike - rough);
  });
  pairs.resize(std::min(pairs.size(), kNear));
  double firmness = 0.0;
  for (const Pair& pair : pairs) firmness += weight(pair, kWide * spot);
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
};

/// In order, with the given yields. An option quoted twice counts by its mean.
std::vector<Expiry> pair_up(const Quotes& quotes) {
  const Options& options = quotes.options;
  struct Key {
    double tau;
    double strike;
    std::size_t index;
  };
  std::vector<Key> keys;
  for (std::size_t i = 0; i < options.count; ++i) {
    if (options.tau[i] > 0.0 && !std::isnan(options.strike[i] + quotes.price[i]))
      keys.push_back({options.tau[i], options.strike[i], i});
  }
  std::stable_sort(keys.begin(), keys.end(), [](const Key& x, const Key& y) {
    return std::pair(x.tau, x.strike) < std::pair(y.tau, y.strike);
  });
  std::vector<Expiry> expiries;
  for (auto key = keys.begin(); key != keys.end();) {
    const Key first = *key;
    if (expiries.empty() || expiries.back().yields.tau != first.tau) {
      expiries.push_back({{first.tau, options.rate[first.index], options.dividend[first.index],
                           Source::given, Source::given},
                          {}});
    }
    std::array<double, 2> count{}, price{}, spread{};
    for (; key != keys.end() && key->tau == first.tau && key->strike == first.strike; ++key) {
      const auto side = static_cast<std::size_t>(options.kind[key->index]);
      count[side] += 1.0;
      price[side] += quotes.price[key->index];
      spread[side] += detail::spread_of(quotes, key->index);
    }
    if (count[0] * count[1] == 0.0) continue;
    expiries.back().pairs.push_back({first.strike, price[0] / count[0] - price[1] / count[1],
                                     0.5 * (spread[0] / count[0] + spread[1] / count[1])});
  }
  return expiries;
}

void find_rates(std::vector<Expiry>& expiries, double spot, bool american) {
  detail::Curve implied;
  for (auto& [yields, pairs] : expiries) {
    if (const auto rate = american ? std::nullopt : implied_rate(pairs, yields.tau, spot)) {
      yields.rate = *rate;
      yields.rate_from = Source::parity;
      implied.add(yields.tau, *rate);
    }
  }
  for (auto& [yields, pairs] : expiries) {
    if (!std::isnan(yields.rate)) continue;
    yields.rate = implied.empty() ? 0.0 : implied(yields.tau);
    yields.rate_from = implied.empty() ? Source::assumed : Source::interpolated;
  }
}

void find_dividends(std::vector<Expiry>& expiries, double spot, bool american) {
  std::vector<std::optional<Forward>> forwards;
  // Of log(forward / spot).
  detail::Curve firm, growth;
  firm.add(0.0, 0.0);
  growth.add(0.0, 0.0);
  for (const auto& [yields, pairs] : expiries) {
    const auto& forward = forwards.emplace_back(
        american && !std::isnan(yields.dividend)
            ? std::nullopt
            : implied_forward(pairs, std::exp(-yields.rate * yields.tau), spot));
    if (forward && forward->firmness == 1.0) firm.add(yields.tau, std::log(forward->value / spot));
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
    yields.dividend_from = Source::parity;
  }
  for (auto& [yields, pairs] : expiries) {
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

std::vector<Yields> implied_yields(const Quotes& quotes, bool american) {
  const detail::NearestRounding rounding;
  detail::require_valid(quotes);
  std::vector<Expiry> expiries = pair_up(quotes);
  std::vector<Yields> all;
  if (expiries.empty()) return all;
  const double spot = quotes.options.spot[0];
  detail::require("spot", spot, detail::kPositive);
  find_rates(expiries, spot, american);
  find_dividends(expiries, spot, american);
  for (const Expiry& expiry : expiries) all.push_back(expiry.yields);
  return all;
}

}  // namespace bnslrm
