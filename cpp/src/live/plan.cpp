#include "live/plan.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace bnslrm::detail {
namespace {

/// A plan holds while log S stays this near, and takes new strikes this far beyond the old.
constexpr double kSpotRoom = 0.1;
constexpr double kStrikeRoom = 0.05;

/// It holds while the variance stays within this factor; under a drift a wide range costs more.
constexpr double kVarianceRoom = 3.0;
constexpr double kVarianceRoomUnderDrift = 1.6;

/// It holds while the time left changes by less than this share.
constexpr double kTimeRoom = 0.5;

/// Minutes from expiry a line is longer than this, and the direct sum's bent contours do better.
constexpr double kMostNodesOfExpiry = 0x1p14;

/// Negative rates magnify errors. Past this factor the direct sum judges what can be met.
constexpr double kMostMagnified = 4.0;

/// Under a drift the weights are interpolated between this many variances. Over that range
/// e^{c B v} loses a factor of six a point, so they reach 1e-9.
constexpr Eigen::Index kLayers = 12;

/// The solver and that interpolation leave the line this share of the tolerance.
constexpr double kLineShareUnderDrift = 0.125;

}  // namespace

void Positions::add(double own_strike, Kind own_kind, double own_quantity) {
  strike.push_back(own_strike);
  kind.push_back(own_kind);
  quantity.push_back(own_quantity);
  strikes = {std::min(strikes.low, own_strike), std::max(strikes.high, own_strike)};
}

Plan::Plan(const Era& era, const Positions& positions, const Moment& now)
    : era_(&era),
      tau_(positions.tau),
      rate_(positions.rate),
      dividend_(positions.dividend),
      planned_at_(now.elapsed),
      log_spot_{now.log_spot - kSpotRoom, now.log_spot + kSpotRoom},
      log_strike_{std::log(positions.strikes.low) - kStrikeRoom,
                  std::log(positions.strikes.high) + kStrikeRoom} {
  const bool drift = era.process.has_drift();
  const double factor = drift ? kVarianceRoomUnderDrift : kVarianceRoom;
  v_ = {now.v / factor, now.v * factor};
  const double room = drift ? 0.0 : kTimeRoom * left();
  elapsed_ = {std::max(now.elapsed - room, era.elapsed.low),
              std::min(now.elapsed + room, era.elapsed.high)};
}

bool Plan::covers(const Moment& now) const {
  const auto inside = [](double x, const Interval& range) {
    return x >= range.low && x <= range.high;
  };
  return inside(now.log_spot, log_spot_) && inside(now.v, v_) && inside(now.elapsed, elapsed_);
}

Law Plan::law_at(double elapsed) const {
  return {era_->process, tau_ - elapsed, elapsed - era_->elapsed.low};
}

Plan::Clock Plan::clock_of(const Law& law) const {
  return {law.B, std::exp(-dividend_ * law.tau), std::exp(-rate_ * law.tau),
          (rate_ - dividend_) * law.tau};
}

Box Plan::box() const {
  const double first = (rate_ - dividend_) * (tau_ - elapsed_.low);
  const double last = (rate_ - dividend_) * (tau_ - elapsed_.high);
  return {{log_strike_.low - log_spot_.high - std::max(first, last),
           log_strike_.high - log_spot_.low - std::min(first, last)},
          v_};
}

Demand Plan::demand() const {
  return {v_, std::max(std::exp(0.5 * box().k.high - dividend_ * left()), 1.0)};
}

void Plan::draw(const Positions& positions, double tol, double most_nodes,
                std::shared_ptr<const Transform> drift) {
  drift_ = std::move(drift);
  // Moments outside [0, 1] grow with the time left, so the step of the earliest time serves all.
  const Law earliest = law_at(elapsed_.low);
  const double magnified =
      std::max({1.0, std::exp(-dividend_ * earliest.tau), std::exp(-rate_ * earliest.tau)});
  if (magnified > kMostMagnified) return;
  const Tolerance own((drift_ ? kLineShareUnderDrift : 0.5) * tol / magnified);
  line_ =
      Planner(earliest, box(), own, drift_ ? std::optional(kDriftDamping) : std::nullopt).line();
  const auto layers = static_cast<double>(drift_ ? kLayers : 1);
  if (!(line_.length < kMostNodesOfExpiry && line_.length * layers < most_nodes)) return;

  const bool right = line_.path.centre > 1.0;
  reference_ = std::exp(right ? log_strike_.low : log_strike_.high);
  clock_ = clock_of(law_at(planned_at_));
  k_folded_ = right ? box().k.low : box().k.high;
  V_folded_ = clock_.B * v_.low;
  if (drift_) {
    grid_.emplace(kLayers, v_.low, v_.high - v_.low);
  } else {
    find_end(own);
  }
  fold(positions, 0);
}

/// The line is as long as the least variance and time need. A tick stops where its own allow.
void Plan::find_end(const Tolerance& tol) {
  const Box range = box();
  const double d = line_.path.centre;
  for (const double elapsed : {elapsed_.high, elapsed_.low}) {
    const Law law = law_at(elapsed);
    const double V = law.B * v_.low;
    const std::size_t size = fill_nodes(law, range, tol, line_, still_);
    needed_below_.resize(std::max(size, needed_below_.size()), 0.0);
    for (std::size_t b = 0; b < size; ++b) {
      std::array<double, kBlock> term;
      kernels().envelope(law, range, still_[b], term.data());
      // Re c is (d^2 - d - u^2) / 2. What follows a block adds up to less than the rest of the
      // line.
      const double fading = 0.5 * (std::pow(still_[b].z.im[0], 2) - d * (d - 1.0));
      const double excess = *std::max_element(term.begin(), term.end()) + tol.digits +
                            std::log(static_cast<double>((size - b) * kBlock));
      needed_below_[b] = std::max(
          needed_below_[b], b > 0 && fading > 0.0 ? V + std::max(excess, 0.0) / fading : HUGE_VAL);
    }
  }
  for (std::size_t b = needed_below_.size() - 1; b > 0; --b)
    needed_below_[b - 1] = std::max(needed_below_[b - 1], needed_below_[b]);
}

bool Plan::extend(const Positions& positions, std::size_t first) {
  if (std::log(positions.strikes.low) < log_strike_.low ||
      std::log(positions.strikes.high) > log_strike_.high)
    return false;
  if (has_line()) fold(positions, first);
  return true;
}

void Plan::fold(const Positions& positions, std::size_t first) {
  const Kernels& kernel = kernels();
  std::size_t size = needed_below_.size();
  if (grid_) {
    const Eigen::ArrayXd variances = v_.low + grid_->points();
    size =
        drift_->fill(left(), line_.path, k_folded_, {variances.begin(), variances.end()}, still_);
  } else {
    still_.resize(size);
    kernel.nodes(law_at(planned_at_), line_.path, 0, size, still_.data());
    kernel.fold(still_.data(), size, k_folded_, V_folded_);
  }

  const std::size_t count = positions.strike.size() - first;
  const std::vector<double> reference(count + kBlock, reference_);
  std::vector<double> strikes = reference;
  std::vector<double> m(reference.size());
  std::copy_n(&positions.strike[first], count, strikes.begin());
  kernel.log_ratio(count, strikes.data(), reference.data(), m.data());
  for (std::size_t i = 0; i < count; ++i) {
    const double strike = positions.strike[first + i];
    const double quantity = positions.quantity[first + i];
    const double puts = positions.kind[first + i] == Kind::put ? quantity : 0.0;
    totals_ = {totals_.options + quantity, totals_.puts + puts, totals_.strikes + quantity * strike,
               totals_.put_strikes + puts * strike};
  }
  strikes_.resize(size);
  kernel.add_strikes(count, m.data(), &positions.quantity[first], line_.path, strikes_.data(),
                     size);
  for (std::size_t layer = 0; layer < still_.size(); layer += size)
    kernel.weigh(&still_[layer], strikes_.data(), size);
}

std::size_t Plan::blocks_needed(double V) const {
  return std::partition_point(needed_below_.begin(), needed_below_.end(),
                              [V](double limit) { return V < limit; }) -
         needed_below_.begin();
}

void Plan::add_to(Tick& tick, const Moment& now) const {
  const Kernels& kernel = kernels();
  Clock clock = clock_;
  std::array<double, kTriple> T{};
  const double k = std::log(reference_ / now.spot);
  if (grid_) {
    Eigen::Matrix<double, kLayers, 1> shares;
    grid_->weights(now.v - v_.low, shares);
    for (std::size_t l = 0, size = strikes_.size(); l < kLayers; ++l) {
      std::array<double, kTriple> layer;
      kernel.sum_folded_one(&still_[l * size], size, line_.path, k - clock.growth - k_folded_, 0.0,
                            layer.data());
      for (std::size_t g = 0; g < kTriple; ++g) T[g] += shares.data()[l] * layer[g];
    }
  } else if (now.elapsed == planned_at_) {
    const double V = clock.B * now.v;
    kernel.sum_folded_one(still_.data(), blocks_needed(V), line_.path, k - clock.growth - k_folded_,
                          V - V_folded_, T.data());
  } else {
    const Law law = law_at(now.elapsed);
    clock = clock_of(law);
    const double V = clock.B * now.v;
    kernel.sum_afresh(law, line_.path, strikes_.data(), blocks_needed(V), k - clock.growth, V,
                      T.data());
  }

  // As in Valuation and Theorem 3.1, which are linear in the positions.
  const double c_rho = era_->process.c_rho;
  const double pole_one = line_.pole_one * totals_.options - totals_.puts;
  const double pole_zero = line_.pole_zero * totals_.strikes - totals_.put_strikes;
  tick.value += now.spot * clock.carry * (T[kPrice] + pole_one) - clock.discount * pole_zero;
  tick.delta_shares -= clock.carry * (T[kI1] + pole_one);
  tick.shares -= clock.carry * (pole_one + (now.v * T[kI1] + T[kI2]) / (now.v + c_rho));
}

}  // namespace bnslrm::detail
