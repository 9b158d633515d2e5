// The solution as a function of u. Its singularities lie on the imaginary axis, so in
// y = asinh(u / scale) it is analytic in a strip, and it dies out at both ends. A few dozen equally
// spaced samples then give it everywhere by sinc interpolation, however many nodes a line has.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "drift/equation.hpp"
#include "fourier/inversion.hpp"

namespace bnslrm::detail {

struct Samples final : Transform {
  explicit Samples(VarianceGrid variances) : grid(std::move(variances)) {}

  void invert(const Law& law, const Slice& slice, const Request& request,
              std::vector<NodeBlock>& blocks) const override;
  std::size_t fill(double tau, const Path& line, double k, const std::vector<double>& variances,
                   std::vector<NodeBlock>& blocks) const override;

  /// The samples of one expiry, a column each, as far as they are not negligible.
  [[nodiscard]] Eigen::MatrixXcd of_expiry(Eigen::Index e) const;

  [[nodiscard]] Eigen::Index index_of(double tau) const;

  VarianceGrid grid;
  std::vector<double> expiries;
  double scale = 0;
  double spacing = 0;
  /// Equation::solve at y = j spacing. Later expiries die out sooner, and lose their columns.
  std::vector<Eigen::MatrixXcd> at;
};

}  // namespace bnslrm::detail
