#pragma once

#include <algorithm>
#include <vector>

namespace bnslrm::detail {

/// Linear between points that are added in order, and flat beyond them.
class Curve {
 public:
  void add(double x, double y) {
    x_.push_back(x);
    y_.push_back(y);
  }

  [[nodiscard]] bool empty() const { return x_.empty(); }
  [[nodiscard]] double last() const { return x_.back(); }

  double operator()(double x) const {
    const auto i = static_cast<std::size_t>(std::lower_bound(x_.begin(), x_.end(), x) - x_.begin());
    if (i == 0) return y_.front();
    if (i == x_.size()) return y_.back();
    return y_[i - 1] + (y_[i] - y_[i - 1]) * (x - x_[i - 1]) / (x_[i] - x_[i - 1]);
  }

 private:
  std::vector<double> x_;
  std::vector<double> y_;
};

}  // namespace bnslrm::detail
