#include "live/folding.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "bnslrm/errors.hpp"

namespace bnslrm::detail {
namespace {

/// Minutes from expiry a line is longer than this, and the direct sum's bent contours do better.
constexpr double kMostNodesOfLine = 0x1p12;

/// Negative rates magnify errors. Past this factor the direct sum judges what can be met.
constexpr double kMostMagnified = 4.0;

/// A step folds about this many blocks of strikes times blocks of nodes.
constexpr std::size_t kBlocksOfStep = 128;

void widen(Interval& range, double x) { range = {std::min(range.low, x), std::max(range.high, x)}; }

/// Solves once for all the layers.
std::unique_ptr<Transform> solve(const Process& process, const Expiry& expiry,
                                 const std::vector<Layer>& layers, const Box& box,
                                 const Settings& settings) {
  std::map<double, Demand> demands;
  for (const Layer& layer : layers) {
    const double left = expiry.tau() - layer.elapsed;
    if (Law(process, left).epsilon_range(box.v.low).low <= -1.0)
      throw AccuracyError("the measure does not exist in all of the range");
    demands[left] = {box.v, std::max(std::exp(0.5 * box.k.high - expiry.dividend() * left), 1.0)};
  }
  return solve_drift(process, demands, settings.tol.value_or(0.0), false, settings);
}

}  // namespace

Folding::Folding(const Process& process, double start, const Expiry& expiry,
                 const std::vector<Layer>& layers, const std::vector<double>& log_spots,
                 const Settings& settings)
    : process_(process), start_(start), expiry_(expiry), layers_(layers) {
  const std::size_t last = expiry.count - 1;
  for (const Layer& layer : layers) {
    for (const double v : layer.variances) widen(box_.v, v);
    for (const double log_spot : {log_spots.front(), log_spots.back()}) {
      widen(box_.k, expiry.log_strike[0] - log_spot - growth(layer));
      widen(box_.k, expiry.log_strike[last] - log_spot - growth(layer));
    }
  }
  // Moments outside [0, 1] grow with the time left, so the step of the earliest time serves all.
  const Law earliest(process, expiry.tau() - layers.back().elapsed, layers.back().elapsed - start);
  const double magnified =
      std::exp(std::max({0.0, -expiry.dividend(), -expiry.rate()}) * earliest.tau);
  const bool drift = process.has_drift();
  tol_ = Tolerance(0.5 * settings.tol.value_or(0.0) / magnified);
  line_ = Planner(earliest, box_, tol_, drift ? std::optional(kDriftDamping) : std::nullopt).line();
  if (magnified > kMostMagnified || !(line_.length < kMostNodesOfLine))
    out_of_reach(earliest, box_);
  if (drift) drift_ = solve(process, expiry, layers, box_, settings);

  // The strike whose integrand is largest. Folding in its k keeps later factors from overflowing.
  const bool right = line_.path.centre > 1.0;
  reference_ = expiry.strike[right ? 0 : last];
  k_folded_ = right ? box_.k.low : box_.k.high;
  for (std::size_t i = 0; i < expiry.count; ++i) {
    pole_one_ += expiry.quantity[i] * (line_.pole_one - expiry.put[i]);
    pole_zero_ += expiry.quantity[i] * (line_.pole_zero - expiry.put[i]) * expiry.strike[i];
  }
  for (const double log_spot : log_spots) spots_.push_back(std::exp(log_spot));
  const std::vector<double> reference(expiry.strike.size(), reference_);
  m_.resize(reference.size());
  kernels().log_ratio(expiry.count, expiry.strike.data(), reference.data(), m_.data());
  k_.resize(spots_.size());
  integrals_.resize(kTriple * spots_.size());
  sums_.reserve(layers.size() * layers[0].variances.size() * spots_.size());
  // The solver may use the settings, which do not outlast this call.
  while (drift && !finished()) step();
}

double Folding::growth(const Layer& layer) const {
  return (expiry_.rate() - expiry_.dividend()) * (expiry_.tau() - layer.elapsed);
}

void Folding::step() {
  const Layer& layer = layers_[layer_];
  if (!law_) return begin_layer(layer);
  if (strikes_folded_ < expiry_.count) return fold_strikes();
  sum_row(layer, *law_);
  if (++row_ < layer.variances.size()) return;
  ++layer_;
  row_ = 0;
  law_.reset();
}

void Folding::begin_layer(const Layer& layer) {
  const Law& law = law_.emplace(process_, expiry_.tau() - layer.elapsed, layer.elapsed - start_);
  size_ = drift_ ? drift_->fill(law.tau, line_.path, k_folded_, layer.variances, blocks_)
                 : fill_nodes(law, box_, tol_, line_, blocks_);
  for (std::size_t i = 0; i < k_.size(); ++i)
    k_[i] = std::log(reference_ / spots_[i]) - growth(layer);
  if (size_ <= strikes_.size()) return;
  strikes_.assign(size_, {});
  strikes_folded_ = 0;
}

void Folding::fold_strikes() {
  const std::size_t first = strikes_folded_;
  const std::size_t count =
      std::min(kBlock * (1 + kBlocksOfStep / (size_ + 1)), expiry_.count - first);
  kernels().add_strikes(count, &m_[first], &expiry_.quantity[first], line_.path, strikes_.data(),
                        size_);
  strikes_folded_ += count;
}

void Folding::sum_row(const Layer& layer, const Law& law) {
  const Kernels& kernel = kernels();
  const NodeBlock* first = blocks_.data() + (drift_ ? row_ * size_ : 0);
  folded_.assign(first, first + size_);
  if (!drift_) kernel.fold(folded_.data(), size_, k_folded_, law.B * layer.variances[row_]);
  kernel.weigh(folded_.data(), strikes_.data(), size_);
  const std::size_t n = spots_.size();
  double* T = integrals_.data();
  kernel.sum_line(folded_.data(), size_, line_.path, law.B,
                  {n, k_.data(), nullptr, k_folded_, 0.0, {T, T + n, T + 2 * n}});
  // As in Valuation, which is linear in the positions.
  const double carry = std::exp(-expiry_.dividend() * law.tau);
  const double discount = std::exp(-expiry_.rate() * law.tau);
  for (std::size_t i = 0; i < n; ++i) {
    sums_.push_back({spots_[i] * carry * (T[i] + pole_one_) - discount * pole_zero_,
                     carry * (T[n + i] + pole_one_),
                     carry * (T[2 * n + i] + process_.c_rho * pole_one_)});
  }
}

}  // namespace bnslrm::detail
