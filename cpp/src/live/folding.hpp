// The positions of one expiry, folded into the weights of a line. With m = log(strike / reference),
// an option's factor e^{k (1 - z)} is e^{m (1 - z)} times one that all share, so their sum is one
// option's integral with the weights times the sum of quantity e^{m (1 - z)}.
#pragma once

#include <vector>

#include "drift/solver.hpp"
#include "live/positions.hpp"
#include "live/series.hpp"

namespace bnslrm::detail {

/// The variances at one time.
struct Layer {
  double elapsed;
  std::vector<double> variances;
};

/// The positions' value, delta and I2 / spot, found in short steps. It keeps references to the
/// process, the expiry and the layers.
class Folding {
 public:
  /// The layers run from the latest to the earliest, and the process is as of `start`, with no knot
  /// before they end. Throws AccuracyError if no line of a bearable length is within
  /// `settings.tol`.
  Folding(const Process& process, double start, const Expiry& expiry,
          const std::vector<Layer>& layers, const std::vector<double>& log_spots,
          const Settings& settings);

  /// Finds a layer's nodes, folds in some strikes, or sums one variance at all the spots.
  void step();
  [[nodiscard]] bool finished() const { return layer_ == layers_.size(); }

  /// By layer, variance and spot.
  [[nodiscard]] const std::vector<Triple>& sums() const { return sums_; }

 private:
  /// log(forward / spot).
  [[nodiscard]] double growth(const Layer& layer) const;
  void begin_layer(const Layer& layer);
  void fold_strikes();
  void sum_row(const Layer& layer, const Law& law);

  const Process& process_;
  double start_;
  const Expiry& expiry_;
  const std::vector<Layer>& layers_;
  Box box_{{HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, 0.0}};
  Tolerance tol_{1.0};
  Contour line_{};
  std::unique_ptr<Transform> drift_;
  double reference_ = 0.0;
  double k_folded_ = 0.0;
  double pole_one_ = 0.0;
  double pole_zero_ = 0.0;
  std::vector<double> spots_, m_;
  std::vector<ComplexBlock> strikes_;
  std::size_t strikes_folded_ = 0;
  std::vector<Triple> sums_;

  // Of the layer in hand.
  std::size_t layer_ = 0;
  std::size_t row_ = 0;
  std::optional<Law> law_;
  std::size_t size_ = 0;
  std::vector<NodeBlock> blocks_, folded_;
  std::vector<double> k_, integrals_;
};

}  // namespace bnslrm::detail
