#include "live/folding.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "bnslrm/errors.hpp"
#include "drift/solver.hpp"

namespace bnslrm::detail {
namespace {

/// Minutes from expiry a line is longer than this, and the direct sum's bent contours do better.
constexpr double kMostNodesOfLine = 0x1p12;

/// Negative rates magnify errors. Past this factor the direct sum judges what can be met.
constexpr double kMostMagnified = 4.0;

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

class Folding {
 public:
  Folding(const Process& process, double start, const Expiry& expiry,
          const std::vector<Layer>& layers, const std::vector<double>& log_spots,
          const Settings& settings)
      : process_(process), start_(start), expiry_(expiry), log_spots_(log_spots) {
    const std::size_t last = expiry.count - 1;
    for (const Layer& layer : layers) {
      for (const double v : layer.variances) widen(box_.v, v);
      for (const double log_spot : {log_spots.front(), log_spots.back()}) {
        widen(box_.k, expiry.log_strike[0] - log_spot - growth(layer));
        widen(box_.k, expiry.log_strike[last] - log_spot - growth(layer));
      }
    }
    // Moments outside [0, 1] grow with the time left, so the step of the earliest time serves all.
    const Law earliest = law_of(layers.back());
    const double magnified =
        std::exp(std::max({0.0, -expiry.dividend(), -expiry.rate()}) * earliest.tau);
    const bool drift = process.has_drift();
    tol_ = Tolerance(0.5 * settings.tol.value_or(0.0) / magnified);
    line_ =
        Planner(earliest, box_, tol_, drift ? std::optional(kDriftDamping) : std::nullopt).line();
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
  }

  void sum(const Layer& layer, std::vector<Triple>& sums) {
    const Kernels& kernel = kernels();
    const Law law = law_of(layer);
    const std::vector<double>& variances = layer.variances;
    const std::size_t size = drift_
                                 ? drift_->fill(law.tau, line_.path, k_folded_, variances, blocks_)
                                 : fill_nodes(law, box_, tol_, line_, blocks_);
    fold_strikes(size);

    const std::size_t n = log_spots_.size();
    std::vector<double> spot(n), k(n), T(kTriple * n);
    for (std::size_t i = 0; i < n; ++i) {
      spot[i] = std::exp(log_spots_[i]);
      k[i] = std::log(reference_ / spot[i]) - growth(layer);
    }
    const double carry = std::exp(-expiry_.dividend() * law.tau);
    const double discount = std::exp(-expiry_.rate() * law.tau);
    for (std::size_t j = 0; j < variances.size(); ++j) {
      if (drift_) {
        const auto first = blocks_.begin() + static_cast<std::ptrdiff_t>(j * size);
        folded_.assign(first, first + static_cast<std::ptrdiff_t>(size));
      } else {
        folded_.assign(blocks_.begin(), blocks_.begin() + static_cast<std::ptrdiff_t>(size));
        kernel.fold(folded_.data(), size, k_folded_, law.B * variances[j]);
      }
      kernel.weigh(folded_.data(), strikes_.data(), size);
      kernel.sum_line(folded_.data(), size, line_.path, law.B,
                      {n, k.data(), nullptr, k_folded_, 0.0, {T.data(), &T[n], &T[2 * n]}});
      // As in Valuation, which is linear in the positions.
      for (std::size_t i = 0; i < n; ++i) {
        sums.push_back({spot[i] * carry * (T[i] + pole_one_) - discount * pole_zero_,
                        carry * (T[n + i] + pole_one_),
                        carry * (T[2 * n + i] + process_.c_rho * pole_one_)});
      }
    }
  }

 private:
  [[nodiscard]] Law law_of(const Layer& layer) const {
    return {process_, expiry_.tau() - layer.elapsed, layer.elapsed - start_};
  }

  /// log(forward / spot).
  [[nodiscard]] double growth(const Layer& layer) const {
    return (expiry_.rate() - expiry_.dividend()) * (expiry_.tau() - layer.elapsed);
  }

  void fold_strikes(std::size_t size) {
    if (size <= strikes_.size()) return;
    const std::vector<double> reference(expiry_.strike.size(), reference_);
    std::vector<double> m(reference.size());
    kernels().log_ratio(expiry_.count, expiry_.strike.data(), reference.data(), m.data());
    strikes_.assign(size, {});
    kernels().add_strikes(expiry_.count, m.data(), expiry_.quantity.data(), line_.path,
                          strikes_.data(), size);
  }

  const Process& process_;
  double start_;
  const Expiry& expiry_;
  const std::vector<double>& log_spots_;
  Box box_{{HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, 0.0}};
  Tolerance tol_{1.0};
  Contour line_{};
  std::unique_ptr<Transform> drift_;
  double reference_ = 0.0;
  double k_folded_ = 0.0;
  double pole_one_ = 0.0;
  double pole_zero_ = 0.0;
  std::vector<ComplexBlock> strikes_;
  std::vector<NodeBlock> blocks_, folded_;
};

}  // namespace

std::vector<Triple> sum_folded(const Process& process, double start, const Expiry& expiry,
                               const std::vector<Layer>& layers,
                               const std::vector<double>& log_spots, const Settings& settings) {
  Folding folding(process, start, expiry, layers, log_spots, settings);
  std::vector<Triple> sums;
  for (const Layer& layer : layers) folding.sum(layer, sums);
  return sums;
}

}  // namespace bnslrm::detail
