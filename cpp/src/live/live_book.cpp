#include "bnslrm/live_book.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "bnslrm/errors.hpp"
#include "checks.hpp"
#include "live/cell.hpp"
#include "platform.hpp"
#include "rounding.hpp"

namespace bnslrm {
namespace {

using detail::Cell;
using detail::Expiries;
using detail::Key;
using detail::Ledger;
using detail::Moment;
using detail::Region;
using detail::Triple;
using detail::operator+=;  // NOLINT(misc-unused-using-decls): std::array's is not found otherwise
using Clock = std::chrono::steady_clock;
using Poll = std::function<void()>;

constexpr std::size_t kMostCells = 24;

/// A tick outside the cells works on a new one for this many times as long as its own sum took.
constexpr int kPatience = 2;

/// Fills are summed directly until so many have been, which costs about as much as taking them in.
constexpr std::size_t kMostFillsSummed = 64;
constexpr std::size_t kMostExpiriesTakenIn = 6;

void require_european(const Book& book) {
  if (book.exercise == Exercise::european) return;
  throw std::invalid_argument("a LiveBook has no early exercise; hedge_book has");
}

Tick checked(const Triple& sum) {
  if (std::isfinite(sum[0]) && std::isfinite(sum[1]) && std::isfinite(sum[2]))
    return {sum[0], sum[1], sum[2]};
  throw AccuracyError("the book's value overflows; less extreme inputs would help");
}

bool is_unknown(const Region& point) {
  return std::isnan(point.centre[0] + point.centre[1] + point.centre[2]);
}

/// Positions, and cells of them. The latest made come first.
struct Plans {
  std::shared_ptr<const Expiries> book;
  std::vector<std::shared_ptr<const Cell>> cells;

  /// Visits the cells that serve a tick, from the latest expiries down. Returns the end of those
  /// that are left, unless they have all passed.
  template <class Visit>
  std::optional<Key> walk(const Region& point, const Visit& visit) const {
    const auto alive = std::find_if(book->begin(), book->end(), [&](const auto& expiry) {
      return expiry->tau() > point.centre[2];
    });
    for (Key end = detail::kLastKey; alive != book->end() && (*alive)->key < end;) {
      const auto cell = std::find_if(cells.begin(), cells.end(),
                                     [&](const auto& x) { return x->covers(end, point); });
      if (cell == cells.end()) return end;
      visit(**cell, end);
      end = (*cell)->first();
    }
    return std::nullopt;
  }
};

/// Adds the payoffs of the expiries that have passed, and returns the first of the others.
Expiries::const_iterator add_past(const Expiries& expiries, const Moment& now, Triple& sum) {
  auto expiry = expiries.begin();
  for (; expiry != expiries.end() && (*expiry)->tau() <= now.elapsed; ++expiry)
    sum += payoffs(**expiry, now.spot);
  return expiry;
}

}  // namespace

/// The mutex is held only to read or replace the state. Work is done on copies, and is thrown away
/// if another thread has changed the book meanwhile.
class LiveBook::Engine {
 public:
  Engine(const AnyModel& model, const Book& book, const Settings& settings,
         const Following& following)
      : sums_(model, book, settings, following) {
    plans_.book =
        std::make_shared<const Expiries>(with_fills({}, detail::ledger_of(book), sums_.market()));
    const Moment now{book.options.spot[0], std::nullopt, 0.0, 0.0};
    const Region point = sums_.locate(now);
    if (is_unknown(point)) return;
    while (const auto end = plans_.walk(point, [](const Cell&, const Key&) {})) {
      auto cell = std::make_shared<Cell>(sums_, *plans_.book, *end, now);
      while (!cell->finished()) cell->advance(sums_, *plans_.book, settings.poll);
      plans_.cells.push_back(std::move(cell));
    }
  }

  std::optional<Tick> ordinary(const Moment& now) {
    const Region point = sums_.locate(now);
    if (is_unknown(point)) return Tick{NAN, NAN, NAN};
    Triple sum{};
    const std::scoped_lock lock(mutex_);
    bool whole = fills_.empty();
    const auto rest = plans_.walk(point, [&](const Cell& cell, const Key&) {
      whole = whole && cell.has_series();
      if (whole) sum += cell(point);
    });
    if (rest || !whole) return std::nullopt;
    add_past(*plans_.book, now, sum);
    return checked(sum);
  }

  Tick tick(const Moment& now, const Poll& poll) {
    if (const auto quick = ordinary(now)) return *quick;
    const Clock::time_point start = Clock::now();
    const Region point = sums_.locate(now);
    std::unique_lock lock(mutex_);
    const Plans plans = plans_;
    const Ledger fills = fills_;
    for (const auto& expiry : fills) summed_ += expiry.second.size();
    const bool due = summed_ >= kMostFillsSummed && !fills.empty();
    lock.unlock();

    Triple sum{};
    const Expiries& book = *plans.book;
    const Expiries filled = with_fills({}, fills, sums_.market());
    Expiries direct(add_past(filled, now, sum), filled.end());
    const auto alive = add_past(book, now, sum);
    const auto rest = plans.walk(point, [&](const Cell& cell, const Key& end) {
      if (cell.has_series()) return sum += cell(point);
      direct.insert(direct.end(), from_key(book, cell.first()), from_key(book, end));
    });
    if (rest) direct.insert(direct.end(), alive, from_key(book, *rest));
    sum += sums_.directly(direct, now, poll);
    const Tick tick = checked(sum);

    if (due) {
      take_in(plans, fills, filled, point, poll);
    } else if (rest) {
      plan(plans, *rest, now, point, Clock::now() + kPatience * (Clock::now() - start), poll);
    }
    return tick;
  }

  void trade(const Book& book) {
    const Ledger more = detail::ledger_of(book);
    const std::scoped_lock lock(mutex_);
    detail::add(fills_, more);
  }

  void settle(double tau) {
    detail::require("tau", tau, detail::kNotNegative);
    const Key end{tau, HUGE_VAL, HUGE_VAL};
    const std::scoped_lock lock(mutex_);
    const auto first = from_key(*plans_.book, end);
    if (first == plans_.book->begin() && fills_.lower_bound(end) == fills_.begin()) return;
    fills_.erase(fills_.begin(), fills_.lower_bound(end));
    // A new one even for fills alone, so that fills being taken in by another thread cannot come
    // back.
    plans_.book = std::make_shared<const Expiries>(first, plans_.book->end());
    auto& cells = plans_.cells;
    cells.erase(std::remove_if(cells.begin(), cells.end(),
                               [&](const auto& cell) { return cell->first() < end; }),
                cells.end());
    draft_ = nullptr;
  }

 private:
  /// The first tick to miss only marks out a cell, so that stray ticks cost one direct sum each.
  void plan(const Plans& plans, const Key& end, const Moment& now, const Region& point,
            Clock::time_point until, const Poll& poll) {
    std::unique_lock lock(mutex_);
    std::unique_ptr<Cell> draft = plans_.book == plans.book ? std::move(draft_) : nullptr;
    lock.unlock();
    if (draft && draft->covers(end, point)) {
      do {
        draft->advance(sums_, *plans.book, poll);
      } while (!draft->finished() && Clock::now() < until);
    } else {
      draft = std::make_unique<Cell>(sums_, *plans.book, end, now);
    }
    lock.lock();
    if (plans_.book != plans.book) return;
    if (!draft->finished()) {
      draft_ = std::move(draft);
      return;
    }
    plans_.cells.resize(std::min(plans_.cells.size(), kMostCells - 1));
    plans_.cells.insert(plans_.cells.begin(), std::move(draft));
  }

  /// Makes the fills part of the book, and of the cells that serve this tick. The others go.
  void take_in(const Plans& plans, const Ledger& fills, const Expiries& filled, const Region& point,
               const Poll& poll) {
    Plans next{std::make_shared<const Expiries>(with_fills(*plans.book, fills, sums_.market())),
               {}};
    plans.walk(point, [&](const Cell& old, const Key&) {
      // Fills on many expiries would take as long as a new cell, and all in one tick.
      if (filled.size() > kMostExpiriesTakenIn) return;
      auto cell = std::make_shared<Cell>(old);
      if (cell->add(sums_, filled, *next.book, poll)) next.cells.push_back(std::move(cell));
    });
    const std::scoped_lock lock(mutex_);
    if (plans_.book != plans.book) return;
    plans_ = std::move(next);
    detail::add(fills_, fills, -1.0);
    summed_ = 0;
    draft_ = nullptr;
  }

  detail::Sums sums_;
  detail::ForkSafeMutex mutex_;
  Plans plans_;
  std::unique_ptr<Cell> draft_;
  Ledger fills_;  ///< Since the book of the plans.
  std::size_t summed_ = 0;
};

LiveBook::LiveBook(const AnyModel& model, const Book& book, const Settings& settings,
                   const Following& following) {
  const detail::NearestRounding rounding;
  require_european(book);
  engine_ = std::make_unique<Engine>(model, book, settings, following);
}
LiveBook::LiveBook(LiveBook&&) noexcept = default;
LiveBook& LiveBook::operator=(LiveBook&&) noexcept = default;
LiveBook::~LiveBook() = default;

Tick LiveBook::operator()(double spot, std::optional<double> variance, double elapsed,
                          const Poll& poll, double vol_shift) const {
  const detail::NearestRounding rounding;
  return engine_->tick({spot, variance, elapsed, vol_shift}, poll);
}

std::optional<Tick> LiveBook::ordinary(double spot, std::optional<double> variance, double elapsed,
                                       double vol_shift) const {
  const detail::NearestRounding rounding;
  return engine_->ordinary({spot, variance, elapsed, vol_shift});
}

void LiveBook::trade(const Book& fills) {
  const detail::NearestRounding rounding;
  require_european(fills);
  engine_->trade(fills);
}

void LiveBook::settle(double tau) { engine_->settle(tau); }

}  // namespace bnslrm
