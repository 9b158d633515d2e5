// A cell is the tick of a run of expiries, as a series over a region of markets. It is fitted an
// expiry at a time, from the latest, so that the work can be spread over many ticks.
#pragma once

#include "live/sums.hpp"

namespace bnslrm::detail {

/// Above every expiry's.
inline constexpr Key kLastKey{HUGE_VAL, 0.0, 0.0};

class Cell {
 public:
  /// A cell around `now` for the expiries before `end`, one of which must not have passed.
  /// It has taken in none of them yet.
  Cell(const Sums& sums, const Expiries& book, const Key& end, const Moment& now);

  /// Takes in the next expiry, or finishes. The book must be the one that it was begun with.
  void advance(const Sums& sums, const Expiries& book, const std::function<void()>& poll);
  [[nodiscard]] bool finished() const { return finished_; }

  /// Takes in those of the fills that are its own, which with its book make `book`. Returns false
  /// if it is then no longer within the tolerance.
  bool add(const Sums& sums, const Expiries& fills, const Expiries& book,
           const std::function<void()>& poll);

  /// It holds the expiries from `first()` to before its end.
  [[nodiscard]] const Key& first() const { return first_; }
  [[nodiscard]] bool covers(const Key& end, const Region& point) const;

  /// If not, its expiries must be summed directly.
  [[nodiscard]] bool has_series() const { return has_series_; }
  Triple operator()(const Region& point) const;

 private:
  [[nodiscard]] Triple allowed(const Sums& sums, const Gross& gross, double share) const;
  bool take_in(const Sums& sums, const Expiry& expiry, const std::function<void()>& poll);

  Region region_;
  Key wanted_;  ///< The earliest expiry that it is meant for.
  Key first_;
  Key end_;
  bool finished_ = false;
  bool has_series_ = false;
  Orders orders_;  ///< Those to try first.
  Gross taken_;
  Series series_;
  Trimmed trimmed_;
};

/// The first expiry that is not before the key.
Expiries::const_iterator from_key(const Expiries& expiries, const Key& key);

}  // namespace bnslrm::detail
