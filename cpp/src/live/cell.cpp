#include "live/cell.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "bnslrm/errors.hpp"
#include "threads.hpp"

namespace bnslrm::detail {
namespace {

/// The region's size is that of the nearest expiry, so those with under a day left get cells of
/// their own: each for lives within this factor.
constexpr double kDay = 1.0 / 365.0;
constexpr double kLivesOfCell = 16.0;

/// The shares of the tolerance for the last terms in each variable, which stand for those that the
/// series lacks, and for the terms that are trimmed. The samples have a quarter.
constexpr double kForLastTerms = 0.05;
constexpr double kForTrimming = 0.3;

/// The errors of positions that have since been closed stay in a series. Its shares of the
/// tolerance leave room for it to have taken in this many times what is held.
constexpr double kMostTurnover = 1.5;

constexpr Orders kFewestOrders{4, 3, 3};
constexpr Orders kMostOrders{kMostOrder, 24, 16};

/// How far the terms of order n and beyond reach, judged by the two before in case one vanishes.
double tail(const std::vector<double>& decay, std::size_t n) {
  return decay[n - 1] + 0.05 * decay[n - 2];
}

}  // namespace

Expiries::const_iterator from_key(const Expiries& expiries, const Key& key) {
  return std::partition_point(expiries.begin(), expiries.end(),
                              [&](const auto& expiry) { return expiry->key < key; });
}

Cell::Cell(const Sums& sums, const Expiries& book, const Key& end, const Moment& now)
    : first_(end), end_(end), orders_{6, 5, 4} {
  const double longest = (*(from_key(book, end) - 1))->tau() - now.elapsed;
  const Expiry& nearest = **std::find_if(book.begin(), book.end(), [&](const auto& expiry) {
    return expiry->tau() - now.elapsed >= std::min(kDay, longest / kLivesOfCell);
  });
  wanted_ = nearest.key;
  region_ = sums.around(now, nearest);
}

Triple Cell::allowed(const Sums& sums, const Gross& gross, double share) const {
  const double spot = std::exp(region_.centre[0] - region_.reach[0]);
  const double each = share * sums.tol();
  return {each * std::max(gross.options * spot, gross.strikes), each * gross.options,
          each * gross.options};
}

bool Cell::take_in(const Sums& sums, const Expiry& expiry, const std::function<void()>& poll) {
  // Terms would not show a kink that falls between the points.
  if (expiry.key < wanted_) return false;
  for (bool resolved = false; !resolved;) {
    poll_if_due(poll);
    Series own;
    try {
      own = Series(orders_, sums.sample(expiry, region_, orders_, poll));
    } catch (const AccuracyError&) {
      return false;
    } catch (const std::invalid_argument&) {
      return false;  // A part of the region has no volatility left, which need not be the tick's.
    }
    resolved = true;
    for (std::size_t d = 0; d < 3; ++d) {
      const std::vector<double> decay = own.decay(d, allowed(sums, expiry.gross, kForLastTerms));
      std::size_t& n = orders_[d];
      if (tail(decay, n) <= 1.0) {
        // The next expiry is nearer, and seldom needs fewer.
        while (n > kFewestOrders[d] && tail(decay, n - 1) <= 0.1) --n;
        n += tail(decay, n) > 0.1 && n < kMostOrders[d] ? 1 : 0;
        continue;
      }
      if (n == kMostOrders[d] || !std::isfinite(tail(decay, n))) return false;
      // As far as the last steps' fall says, and a little more.
      const double fall = std::max(std::log(tail(decay, n - 1) / tail(decay, n)), 1.0);
      n = std::min(n + 1 + static_cast<std::size_t>(std::round(std::log(tail(decay, n)) / fall)),
                   kMostOrders[d]);
      resolved = false;
    }
    if (resolved) series_ += own;
  }
  taken_ += expiry.gross;
  return true;
}

void Cell::advance(const Sums& sums, const Expiries& book, const std::function<void()>& poll) {
  const Expiry& next = **(from_key(book, first_) - 1);
  const bool taken = take_in(sums, next, poll);
  // One that fails is left to a smaller cell, or if it is the first, to the direct sum.
  if (taken || !has_series_) first_ = next.key;
  has_series_ = has_series_ || taken;
  finished_ = !taken || first_ == wanted_;
  if (finished_ && has_series_) trimmed_ = Trimmed(series_, allowed(sums, taken_, kForTrimming));
}

bool Cell::add(const Sums& sums, const Expiries& fills, const Expiries& book,
               const std::function<void()>& poll) {
  if (!has_series_) return true;
  for (auto fill = from_key(fills, first_); fill != from_key(fills, end_); ++fill) {
    orders_ = {8, 6, 4};
    if (!take_in(sums, **fill, poll)) return false;
  }
  Gross held;
  std::for_each(from_key(book, first_), from_key(book, end_),
                [&](const auto& expiry) { held += expiry->gross; });
  if (taken_.options > kMostTurnover * held.options ||
      taken_.strikes > kMostTurnover * held.strikes)
    return false;
  trimmed_ = Trimmed(series_, allowed(sums, held, kForTrimming));
  return true;
}

bool Cell::covers(const Key& end, const Region& point) const {
  const double now = point.centre[2];
  return std::abs(point.centre[0] - region_.centre[0]) <= region_.reach[0] &&
         std::abs(point.centre[1] - region_.centre[1]) <= region_.reach[1] &&
         now >= region_.time.low && now <= region_.time.high && end == end_ &&
         point.variance == region_.variance;
}

Triple Cell::operator()(const Region& point) const {
  std::array<double, 3> at;
  for (std::size_t d = 0; d < 3; ++d)
    at[d] = (point.centre[d] - region_.centre[d]) / std::max(region_.reach[d], 1e-300);
  return trimmed_(at);
}

}  // namespace bnslrm::detail
