// Steps of y' = H y for an upper Hessenberg H, by the (5, 6) Pade approximant of the exponential.
// That is L-stable, which the stiff rates at high variances need, and each of its six factors
// costs one Hessenberg solve: n^2 operations where a matrix exponential takes n^3.
#pragma once

#include <Eigen/Eigenvalues>
#include <array>
#include <complex>

namespace bnslrm::detail {

/// Solves (I - s H) x = y by Gaussian elimination, which has one entry to remove from each row.
class ShiftedHessenberg {
 public:
  using Matrix =
      Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  void factor(const Matrix& H, std::complex<double> s) {
    const Eigen::Index n = H.rows();
    lu_.resize(n, n);
    swapped_.resize(n);
    lu_.row(0) = -s * H.row(0);
    lu_(0, 0) += 1.0;
    for (Eigen::Index i = 0; i + 1 < n; ++i) {
      lu_.row(i + 1).tail(n - i) = -s * H.row(i + 1).tail(n - i);
      lu_(i + 1, i + 1) += 1.0;
      swapped_[i] = std::norm(lu_(i + 1, i)) > std::norm(lu_(i, i));
      if (swapped_[i]) lu_.row(i).tail(n - i).swap(lu_.row(i + 1).tail(n - i));
      lu_(i, i) = std::conj(lu_(i, i)) / std::norm(lu_(i, i));
      lu_(i + 1, i) *= lu_(i, i);
      lu_.row(i + 1).tail(n - i - 1) -= lu_(i + 1, i) * lu_.row(i).tail(n - i - 1);
    }
    lu_(n - 1, n - 1) = 1.0 / lu_(n - 1, n - 1);
  }

  void solve_in_place(Eigen::VectorXcd& y) const {
    const Eigen::Index n = y.size();
    for (Eigen::Index i = 0; i + 1 < n; ++i) {
      if (swapped_[i]) std::swap(y[i], y[i + 1]);
      y[i + 1] -= lu_(i + 1, i) * y[i];
    }
    for (Eigen::Index i = n - 1; i >= 0; --i) {
      const auto known = lu_.row(i).tail(n - i - 1).transpose().cwiseProduct(y.tail(n - i - 1));
      y[i] = (y[i] - known.sum()) * lu_(i, i);
    }
  }

 private:
  Matrix lu_;  ///< With the reciprocals of the pivots on the diagonal.
  Eigen::Array<bool, Eigen::Dynamic, 1> swapped_;
};

class Propagator {
 public:
  explicit Propagator(const Eigen::MatrixXcd& H) : H_(H) {}

  void advance(Eigen::VectorXcd& y, double step, int steps) {
    static const Eigen::VectorXcd zeros = roots(kDegree - 1, kDegree);
    static const Eigen::VectorXcd poles = -roots(kDegree, kDegree - 1);
    // Equally spaced expiries give steps that differ by rounding alone.
    if (std::abs(step - step_) > 1e-12 * step) {
      step_ = step;
      for (int i = 0; i < kDegree; ++i) factors_[i].factor(H_, step / poles[i]);
    }
    for (int i = 0; i < steps * kDegree; ++i) {
      // (1 - x / zero) / (1 - x / pole) = r + (1 - r) / (1 - x / pole), with r = pole / zero.
      const int f = i % kDegree;
      const std::complex<double> r = f < kDegree - 1 ? poles[f] / zeros[f] : 0.0;
      solved_ = y;
      factors_[f].solve_in_place(solved_);
      y = r * y + (1.0 - r) * solved_;
    }
  }

 private:
  static constexpr int kDegree = 6;

  /// The roots of the numerator of the (p, q) approximant.
  static Eigen::VectorXcd roots(int p, int q) {
    Eigen::MatrixXcd companion = Eigen::MatrixXcd::Zero(p, p);
    companion.diagonal(-1).setOnes();
    double coefficient = 1.0;
    for (int j = p - 1; j >= 0; --j) {
      coefficient *= (j + 1.0) * (p + q - j) / (p - j);
      companion(j, p - 1) = -coefficient;
    }
    return Eigen::ComplexSchur<Eigen::MatrixXcd>(companion).matrixT().diagonal();
  }

  ShiftedHessenberg::Matrix H_;
  std::array<ShiftedHessenberg, kDegree> factors_;
  double step_ = 0.0;
  Eigen::VectorXcd solved_;
};

}  // namespace bnslrm::detail
