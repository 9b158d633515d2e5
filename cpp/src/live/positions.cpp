#include "live/positions.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "checks.hpp"

namespace bnslrm::detail {
namespace {

/// Quantities that cancel to this share of themselves leave only rounding.
constexpr double kDust = 1e-14;

void add(Holdings& holdings, const Holdings::key_type& option, double quantity) {
  const auto found = holdings.try_emplace(option, 0.0).first;
  found->second += quantity;
  if (std::abs(found->second) <= kDust * std::abs(quantity)) holdings.erase(found);
}

}  // namespace

Ledger ledger_of(const Book& book) {
  const Options& x = book.options;
  require_valid(x);
  Ledger ledger;
  for (std::size_t i = 0; i < x.count; ++i) {
    if (!std::isfinite(book.quantity[i]) ||
        std::isnan(x.strike[i] + x.tau[i] + x.rate[i] + x.dividend[i]))
      throw std::invalid_argument("a position must have finite numbers, but that at index " +
                                  std::to_string(i) + " has not");
    add(ledger[{x.tau[i], x.rate[i], x.dividend[i]}], {x.strike[i], x.kind[i]}, book.quantity[i]);
  }
  return ledger;
}

void add(Holdings& holdings, const Holdings& more, double sign) {
  for (const auto& [option, quantity] : more) add(holdings, option, sign * quantity);
}

void add(Ledger& ledger, const Ledger& more, double sign) {
  for (const auto& [key, holdings] : more) {
    add(ledger[key], holdings, sign);
    if (ledger[key].empty()) ledger.erase(key);
  }
}

Expiry::Expiry(const Key& own, const Holdings& holdings, const Market* market)
    : key(own), count(holdings.size()) {
  for (const auto& [option, held] : holdings) {
    strike.push_back(option.first);
    log_strike.push_back(std::log(option.first));
    put.push_back(option.second == Kind::put ? 1.0 : 0.0);
    quantity.push_back(held);
    gross += {std::abs(held), std::abs(held) * option.first};
    if (market == nullptr) continue;
    const Listing listing = market->find(option.first, tau(), option.second);
    vol.push_back(listing.vol);
    own_vol.push_back(listing.quoted_vol / listing.vol);
    per_shift = listing.per_shift;
    least_vol = std::min(least_vol, listing.vol);
  }
  quantity.resize(count + kBlock, 0.0);
  for (std::vector<double>* column : {&strike, &log_strike, &put, &vol, &own_vol}) {
    if (!column->empty()) column->resize(count + kBlock, double{column->back()});
  }
}

Holdings Expiry::holdings() const {
  Holdings all;
  for (std::size_t i = 0; i < count; ++i)
    all.emplace_hint(all.end(), std::pair(strike[i], put[i] > 0.0 ? Kind::put : Kind::call),
                     quantity[i]);
  return all;
}

Expiries with_fills(const Expiries& expiries, const Ledger& fills, const Market* market) {
  std::map<Key, std::shared_ptr<const Expiry>> by_key;
  for (const auto& expiry : expiries) by_key[expiry->key] = expiry;
  for (const auto& [key, more] : fills) {
    auto& expiry = by_key[key];
    Holdings holdings = expiry ? expiry->holdings() : Holdings();
    add(holdings, more);
    expiry = holdings.empty() ? nullptr : std::make_shared<const Expiry>(key, holdings, market);
  }
  Expiries result;
  for (const auto& item : by_key) {
    if (item.second) result.push_back(item.second);
  }
  return result;
}

}  // namespace bnslrm::detail
