#include "surface/pairs.hpp"

#include <array>
#include <cmath>
#include <tuple>

#include "surface/median.hpp"
#include "surface/quotes.hpp"

namespace bnslrm::detail {

std::vector<Paired> pair_up(const Quotes& quotes) {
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
  std::sort(keys.begin(), keys.end(), [](const Key& x, const Key& y) {
    return std::tie(x.tau, x.strike, x.index) < std::tie(y.tau, y.strike, y.index);
  });
  std::vector<Paired> expiries;
  for (auto key = keys.begin(); key != keys.end();) {
    const Key first = *key;
    if (expiries.empty() || options.tau[expiries.back().first] != first.tau)
      expiries.push_back({first.index, {}, {}});
    std::array<double, 2> count{}, price{}, spread{};
    for (; key != keys.end() && key->tau == first.tau && key->strike == first.strike; ++key) {
      const auto side = static_cast<std::size_t>(options.kind[key->index]);
      count[side] += 1.0;
      price[side] += quotes.price[key->index];
      spread[side] += spread_of(quotes, key->index);
    }
    if (count[1] == 0.0) continue;
    const Pair put{first.strike, std::nan(""), price[1] / count[1], spread[1] / count[1]};
    if (count[0] == 0.0) {
      expiries.back().lone_puts.push_back(put);
    } else {
      expiries.back().pairs.push_back(
          {put.strike, price[0] / count[0], put.put, 0.5 * (spread[0] / count[0] + put.spread)});
    }
  }
  return expiries;
}

double robust_slope(const Pairs& pairs) {
  const std::size_t step = pairs.size() / 48 + 1;
  std::vector<double> medians, slopes;
  for (std::size_t i = 0; i < pairs.size(); i += step) {
    slopes.clear();
    for (std::size_t j = 0; j < pairs.size(); j += step) {
      if (j != i)
        slopes.push_back((pairs[j].gap() - pairs[i].gap()) / (pairs[j].strike - pairs[i].strike));
    }
    medians.push_back(median(slopes));
  }
  return median(medians);
}

}  // namespace bnslrm::detail
