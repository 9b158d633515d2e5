#pragma once

#include <memory>
#include <optional>

#include "bnslrm/book.hpp"

namespace bnslrm {

/// As in a BookHedge with no instruments, under the model's own risk.
struct Tick {
  double value;
  double shares;
  double delta_shares;
};

/// A book that is hedged again on every move of the spot, at a cost that depends on its expiries
/// and not on its positions. Each result is within `tol` for each option held.
/// Every member may be called from many threads at once.
class LiveBook {
 public:
  /// Copies the positions, and plans for states around the book's spot and variance.
  /// Of the settings it keeps `tol` and `threads`.
  LiveBook(const AnyModel& model, const Book& book, const Settings& settings = {});
  LiveBook(LiveBook&&) noexcept;
  LiveBook& operator=(LiveBook&&) noexcept;
  ~LiveBook();

  /// The hedge `elapsed` years on, when expiries and knots are that much nearer. An option past
  /// its expiry counts as its payoff at this spot. The variance is the book's if absent.
  /// Outside the planned range this plans again, under the eye of `poll`.
  [[nodiscard]] Tick operator()(double spot, std::optional<double> variance = std::nullopt,
                                double elapsed = 0.0,
                                const std::function<void()>& poll = nullptr) const;

  /// The same if it needs no new plan and no direct sum, and so allocates nothing; else nothing.
  [[nodiscard]] std::optional<Tick> ordinary(double spot,
                                             std::optional<double> variance = std::nullopt,
                                             double elapsed = 0.0) const;

  /// Adds positions, all or none. Their tau counts from elapsed = 0, and their spot is not used.
  void trade(const Book& fills);

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace bnslrm
