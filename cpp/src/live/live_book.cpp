#include "bnslrm/live_book.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>

#include "bnslrm/errors.hpp"
#include "bnslrm/hedge.hpp"
#include "checks.hpp"
#include "hedging/evaluate.hpp"
#include "live/plan.hpp"
#include "rounding.hpp"
#include "threads.hpp"

namespace bnslrm {
namespace {

using detail::Era;
using detail::Moment;
using detail::Plan;
using detail::Positions;

/// All the lines of a book share this many nodes, of about 100 bytes each.
constexpr double kMostNodesOfBook = 0x1p22;

struct Expiry {
  std::shared_ptr<const Positions> positions;
  std::shared_ptr<const Plan> plan;  ///< Null until a tick needs it.

  [[nodiscard]] bool is_past(const Moment& now) const { return positions->tau <= now.elapsed; }
  [[nodiscard]] bool is_planned(const Moment& now) const { return plan && plan->covers(now); }
};

/// Never changed once it is shared: a tick reads one, while a trade or a new plan makes the next.
using State = std::vector<Expiry>;

void add_payoffs(const Positions& positions, double spot, Tick& tick) {
  for (std::size_t i = 0; i < positions.strike.size(); ++i) {
    const double put = positions.kind[i] == Kind::put ? 1.0 : 0.0;
    const double held =
        positions.quantity[i] * (detail::in_the_money(positions.strike[i] - spot) - put);
    tick = {tick.value + held * (spot - positions.strike[i]), tick.shares - held,
            tick.delta_shares - held};
  }
}

Tick checked(const Tick& tick) {
  if (std::isfinite(tick.value) && std::isfinite(tick.shares) && std::isfinite(tick.delta_shares))
    return tick;
  throw AccuracyError("the book's value overflows; less extreme inputs would help");
}

}  // namespace

class LiveBook::Engine {
 public:
  Engine(AnyModel model, const Book& book, const Settings& settings) : model_(std::move(model)) {
    const detail::NearestRounding rounding;
    const detail::Process process(model_);
    detail::require_one_market(book.options);
    variance_ = book.options.variance.value_or(process.v0)[0];
    tol_ = detail::checked_tolerance(process, settings);
    threads_ = settings.threads;
    for (std::size_t i = 0; i <= process.later.size(); ++i) {
      const double start = i == 0 ? 0.0 : process.later[i - 1].start;
      const double end =
          i < process.later.size() ? std::nextafter(process.later[i].start, 0.0) : HUGE_VAL;
      eras_.push_back({detail::Process(after(start)), {start, end}});
    }
    trade(book);
    if (const auto now = moment(book.options.spot[0], variance_, 0.0)) planned(*now, settings.poll);
  }

  /// Nothing if an argument is NaN.
  [[nodiscard]] std::optional<Moment> moment(double spot, std::optional<double> variance,
                                             double elapsed) const {
    const double v = variance.value_or(variance_);
    detail::require_column("spot", spot, 1, detail::kPositive);
    detail::require_column("variance", v, 1, detail::kPositive);
    detail::require_column("elapsed", elapsed, 1, detail::kNotNegative);
    if (std::isnan(spot) || std::isnan(v) || std::isnan(elapsed)) return std::nullopt;
    return Moment{spot, std::log(spot), v, elapsed};
  }

  [[nodiscard]] std::optional<Tick> ordinary(const Moment& now) const {
    const auto state = std::atomic_load(&state_);
    Tick tick{0.0, 0.0, 0.0};
    for (const Expiry& expiry : *state) {
      if (!add_quickly(expiry, now, tick)) return std::nullopt;
    }
    return checked(tick);
  }

  Tick tick(const Moment& now, const std::function<void()>& poll) {
    const auto state = planned(now, poll);
    Tick tick{0.0, 0.0, 0.0};
    std::vector<const Positions*> rest;
    for (const Expiry& expiry : *state) {
      if (!add_quickly(expiry, now, tick)) rest.push_back(expiry.positions.get());
    }
    if (!rest.empty()) add_directly(rest, now, poll, tick);
    return checked(tick);
  }

  void trade(const Book& fills) {
    const auto groups = grouped(fills);
    for (auto old = std::atomic_load(&state_);;) {
      State next = *old;
      auto unmatched = groups;
      for (Expiry& expiry : next) {
        const Positions& held = *expiry.positions;
        if (auto found = unmatched.extract({held.tau, held.rate, held.dividend}))
          expiry = joined(expiry, *found.mapped());
      }
      for (auto& [key, positions] : unmatched) next.push_back({positions, nullptr});
      if (std::atomic_compare_exchange_strong(&state_, &old,
                                              std::make_shared<const State>(std::move(next))))
        return;
    }
  }

 private:
  using Groups = std::map<std::array<double, 3>, std::shared_ptr<Positions>>;

  static Groups grouped(const Book& book) {
    const Options& x = book.options;
    detail::require_valid(x);
    Groups groups;
    for (std::size_t i = 0; i < x.count; ++i) {
      // A gap would spoil every later tick.
      if (!std::isfinite(book.quantity[i]) ||
          std::isnan(x.strike[i] + x.tau[i] + x.rate[i] + x.dividend[i]))
        throw std::invalid_argument("a position must have finite numbers, but that at index " +
                                    std::to_string(i) + " has not");
      auto& positions = groups[{x.tau[i], x.rate[i], x.dividend[i]}];
      if (!positions)
        positions = std::make_shared<Positions>(Positions{x.tau[i], x.rate[i], x.dividend[i]});
      positions->add(x.strike[i], x.kind[i], book.quantity[i]);
    }
    return groups;
  }

  static Expiry joined(const Expiry& expiry, const Positions& fills) {
    auto positions = std::make_shared<Positions>(*expiry.positions);
    for (std::size_t i = 0; i < fills.strike.size(); ++i)
      positions->add(fills.strike[i], fills.kind[i], fills.quantity[i]);
    auto plan = expiry.plan ? std::make_shared<Plan>(*expiry.plan) : nullptr;
    if (plan && !plan->extend(*positions, expiry.positions->strike.size())) plan = nullptr;
    return {positions, plan};
  }

  static bool add_quickly(const Expiry& expiry, const Moment& now, Tick& tick) {
    if (expiry.is_past(now)) {
      add_payoffs(*expiry.positions, now.spot, tick);
    } else if (expiry.is_planned(now) && expiry.plan->has_line()) {
      expiry.plan->add_to(tick, now);
    } else {
      return false;
    }
    return true;
  }

  [[nodiscard]] AnyModel after(double elapsed) const {
    const auto* pieces = std::get_if<PiecewiseOU>(&model_);
    return pieces != nullptr ? pieces->after(elapsed) : model_;
  }

  [[nodiscard]] Settings settings(const std::function<void()>& poll) const {
    return {tol_, Method::automatic, std::nullopt, threads_, poll};
  }

  void add_directly(const std::vector<const Positions*>& groups, const Moment& now,
                    const std::function<void()>& poll, Tick& tick) const {
    std::vector<double> strike, quantity, tau, rate, dividend;
    std::vector<Kind> kind;
    for (const Positions* group : groups) {
      strike.insert(strike.end(), group->strike.begin(), group->strike.end());
      quantity.insert(quantity.end(), group->quantity.begin(), group->quantity.end());
      kind.insert(kind.end(), group->kind.begin(), group->kind.end());
      tau.resize(kind.size(), group->tau - now.elapsed);
      rate.resize(kind.size(), group->rate);
      dividend.resize(kind.size(), group->dividend);
    }
    const std::size_t n = kind.size();
    const auto view = [](const std::vector<double>& x) { return Column<double>::view(x.data()); };
    std::vector<double> room(6 * n);
    const BasicHedge<double*> out{room.data(),  &room[n],     &room[2 * n],
                                  &room[3 * n], &room[4 * n], &room[5 * n]};
    hedge(after(now.elapsed),
          {now.spot, view(strike), view(tau), view(rate), view(dividend),
           Column<Kind>::view(kind.data()), now.v, n},
          out, settings(poll));
    for (std::size_t i = 0; i < n; ++i) {
      tick = {tick.value + quantity[i] * out.price[i], tick.shares - quantity[i] * out.lrm[i],
              tick.delta_shares - quantity[i] * out.delta[i]};
    }
  }

  /// A state whose plans all cover `now`. If another thread has changed the book meanwhile, it
  /// serves this tick alone.
  std::shared_ptr<const State> planned(const Moment& now, const std::function<void()>& poll) {
    auto old = std::atomic_load(&state_);
    const auto stale = [&](const Expiry& expiry) {
      return !expiry.is_past(now) && !expiry.is_planned(now);
    };
    if (std::none_of(old->begin(), old->end(), stale)) return old;

    auto next = std::make_shared<State>(*old);
    const double most_nodes = kMostNodesOfBook / static_cast<double>(next->size());
    std::vector<Expiry*> some;
    for (Expiry& expiry : *next) {
      if (stale(expiry)) some.push_back(&expiry);
      if (some.size() == detail::kMostExpiries)
        plan(std::exchange(some, {}), now, most_nodes, poll);
    }
    plan(some, now, most_nodes, poll);
    std::atomic_compare_exchange_strong(&state_, &old, std::shared_ptr<const State>(next));
    return next;
  }

  /// A range of markets can be out of reach where one market is not. Such a plan gets no line.
  void plan(const std::vector<Expiry*>& expiries, const Moment& now, double most_nodes,
            const std::function<void()>& poll) const {
    detail::poll_if_due(poll);
    const Era& era = *std::find_if(eras_.begin(), eras_.end(),
                                   [&](const Era& e) { return now.elapsed <= e.elapsed.high; });
    std::vector<std::shared_ptr<Plan>> plans;
    for (Expiry* expiry : expiries)
      expiry->plan = plans.emplace_back(std::make_shared<Plan>(era, *expiry->positions, now));
    const std::shared_ptr<const detail::Transform> drift =
        era.process.has_drift() ? solve(era.process, plans, poll) : nullptr;
    if (era.process.has_drift() && !drift) return;
    for (std::size_t i = 0; i < plans.size(); ++i) {
      try {
        plans[i]->draw(*expiries[i]->positions, tol_, most_nodes, drift);
      } catch (const AccuracyError&) {  // NOLINT(bugprone-empty-catch): the direct sum takes over
      }
    }
  }

  /// Null if the range is out of reach, or lacks a measure.
  std::unique_ptr<detail::Transform> solve(const detail::Process& process,
                                           const std::vector<std::shared_ptr<Plan>>& plans,
                                           const std::function<void()>& poll) const {
    std::map<double, detail::Demand> demands;
    for (const auto& plan : plans) {
      const detail::Demand own = plan->demand();
      if (detail::Law(process, plan->left()).epsilon_range(own.v.low).low <= -1.0) return nullptr;
      detail::Demand& demand = demands[plan->left()];
      demand = {own.v, std::max(demand.gain, own.gain)};
    }
    try {
      return solve_drift(process, demands, 0.5 * tol_, false, settings(poll));
    } catch (const AccuracyError&) {
      return nullptr;
    }
  }

  AnyModel model_;
  double variance_;
  double tol_;
  unsigned threads_;
  std::vector<Era> eras_;
  std::shared_ptr<const State> state_ = std::make_shared<const State>();
};

namespace {
const Tick kUnknown{NAN, NAN, NAN};
}

LiveBook::LiveBook(const AnyModel& model, const Book& book, const Settings& settings)
    : engine_(std::make_unique<Engine>(model, book, settings)) {}
LiveBook::LiveBook(LiveBook&&) noexcept = default;
LiveBook& LiveBook::operator=(LiveBook&&) noexcept = default;
LiveBook::~LiveBook() = default;

Tick LiveBook::operator()(double spot, std::optional<double> variance, double elapsed,
                          const std::function<void()>& poll) const {
  const detail::NearestRounding rounding;
  const auto now = engine_->moment(spot, variance, elapsed);
  return now ? engine_->tick(*now, poll) : kUnknown;
}

std::optional<Tick> LiveBook::ordinary(double spot, std::optional<double> variance,
                                       double elapsed) const {
  const detail::NearestRounding rounding;
  const auto now = engine_->moment(spot, variance, elapsed);
  return now ? engine_->ordinary(*now) : kUnknown;
}

void LiveBook::trade(const Book& fills) {
  const detail::NearestRounding rounding;
  engine_->trade(fills);
}

}  // namespace bnslrm
