#include "fitting/quotes.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <string>
#include <utility>

#include "bnslrm/black_scholes.hpp"
#include "checks.hpp"

namespace bnslrm::detail {

double Smile::vol_at(double k) const {
  const auto above =
      std::partition_point(quotes.begin(), quotes.end(), [k](const Quote& q) { return q.k < k; });
  if (above == quotes.begin()) return above->vol;
  const Quote& below = *(above - 1);
  if (above == quotes.end()) return below.vol;
  return below.vol + (above->vol - below.vol) * (k - below.k) / (above->k - below.k);
}

Surface restate(const Quotes& market) {
  const auto& [price, options] = market;
  std::vector<double> vol(options.count);
  Settings one_thread;
  one_thread.threads = 1;
  implied_vol(price, options, vol.data(), nullptr, one_thread);
  std::map<double, std::vector<Quote>> by_expiry;
  for (std::size_t i = 0; i < options.count; ++i) {
    if (std::isnan(vol[i])) {
      throw std::invalid_argument("price must have an implied volatility, got " + show(price[i]) +
                                  " at index " + std::to_string(i));
    }
    const double tau = options.tau[i];
    const double unit = options.spot[i] * std::exp(-options.dividend[i] * tau);
    const double bond = options.strike[i] * std::exp(-options.rate[i] * tau);
    const double exercise = std::max(options.kind[i] == Kind::put ? bond - unit : unit - bond, 0.0);
    by_expiry[tau].push_back(
        {i, std::log(bond / unit), (price[i] - exercise) / unit, vol[i], unit, 1.0});
  }
  Surface surface;
  for (auto& [tau, quotes] : by_expiry) {
    std::sort(quotes.begin(), quotes.end(), [](const Quote& x, const Quote& y) {
      return std::pair(x.k, x.index) < std::pair(y.k, y.index);
    });
    surface.push_back({tau, std::move(quotes)});
  }
  return surface;
}

std::size_t count_quotes(const Surface& surface) {
  std::size_t count = 0;
  for (const Smile& smile : surface) count += smile.quotes.size();
  return count;
}

Surface thin(const Surface& surface, std::size_t most_expiries, std::size_t most_strikes) {
  Surface sample;
  const std::size_t runs = std::min(most_expiries, surface.size());
  for (std::size_t run = 0; run < runs; ++run) {
    // The fullest smile speaks for a run of expiries.
    const Smile* fullest = nullptr;
    std::size_t total = 0;
    for (std::size_t e = run * surface.size() / runs; e < (run + 1) * surface.size() / runs; ++e) {
      total += surface[e].quotes.size();
      if (fullest == nullptr || surface[e].quotes.size() > fullest->quotes.size())
        fullest = &surface[e];
    }
    if (fullest == nullptr) continue;
    const std::size_t size = std::min(most_strikes, fullest->quotes.size());
    Smile& smile = sample.emplace_back(Smile{fullest->tau, {}});
    for (std::size_t i = 0; i < size; ++i) {
      smile.quotes.push_back(fullest->quotes[(2 * i + 1) * fullest->quotes.size() / (2 * size)]);
      smile.quotes.back().count = static_cast<double>(total) / static_cast<double>(size);
    }
  }
  return sample;
}

}  // namespace bnslrm::detail
