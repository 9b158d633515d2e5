#include "live/series.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace bnslrm::detail {
namespace {

double size_of(const Triple& term, const Triple& allowed) {
  double size = 0.0;
  for (std::size_t g = 0; g < kTriple; ++g) size = std::max(size, std::abs(term[g]) / allowed[g]);
  return size;
}

std::size_t stride_of(const Orders& orders, std::size_t variable) {
  return variable == 0 ? 1 : orders[0] * (variable == 1 ? 1 : orders[1]);
}

}  // namespace

double chebyshev_point(std::size_t i, std::size_t n) {
  return std::cos(kPi * (static_cast<double>(i) + 0.5) / static_cast<double>(n));
}

Series::Series(const Orders& orders, std::vector<Triple> values)
    : orders_(orders), terms_(std::move(values)) {
  for (std::size_t variable = 0; variable < 3; ++variable) {
    const std::size_t n = orders[variable];
    const std::size_t stride = stride_of(orders, variable);
    std::vector<double> cosine(4 * n);
    for (std::size_t i = 0; i < cosine.size(); ++i)
      cosine[i] = std::cos(0.5 * kPi * static_cast<double>(i) / static_cast<double>(n));
    std::vector<Triple> sums(terms_.size());
    for (std::size_t k = 0; k < n; ++k) {
      for (std::size_t i = 0; i < n; ++i) {
        const double weight =
            cosine[k * (2 * i + 1) % (4 * n)] * (k == 0 ? 1.0 : 2.0) / static_cast<double>(n);
        for (std::size_t outer = 0; outer < terms_.size(); outer += n * stride) {
          for (std::size_t inner = outer; inner < outer + stride; ++inner) {
            for (std::size_t g = 0; g < kTriple; ++g)
              sums[inner + k * stride][g] += weight * terms_[inner + i * stride][g];
          }
        }
      }
    }
    terms_ = std::move(sums);
  }
}

Series& Series::operator+=(const Series& other) {
  Orders orders;
  for (std::size_t d = 0; d < 3; ++d) orders[d] = std::max(orders_[d], other.orders_[d]);
  std::vector<Triple> sum(orders[0] * orders[1] * orders[2]);
  for (const Series* part : {static_cast<const Series*>(this), &other}) {
    const Triple* term = part->terms_.data();
    for (std::size_t k = 0; k < part->orders_[2]; ++k) {
      for (std::size_t j = 0; j < part->orders_[1]; ++j) {
        for (std::size_t i = 0; i < part->orders_[0]; ++i, ++term) {
          for (std::size_t g = 0; g < kTriple; ++g)
            sum[(k * orders[1] + j) * orders[0] + i][g] += (*term)[g];
        }
      }
    }
  }
  orders_ = orders;
  terms_ = std::move(sum);
  return *this;
}

std::vector<double> Series::decay(std::size_t variable, const Triple& allowed) const {
  const std::size_t stride = stride_of(orders_, variable);
  std::vector<double> sums(orders_[variable]);
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    // The sum keeps a NaN, which the largest would lose.
    sums[i / stride % sums.size()] +=
        size_of(terms_[i], allowed) + 0.0 * (terms_[i][0] + terms_[i][1] + terms_[i][2]);
  }
  return sums;
}

Trimmed::Trimmed(const Series& series, const Triple& allowed) {
  const std::size_t width = series.orders_[0];
  std::vector<double> sizes(series.terms_.size());
  std::transform(series.terms_.begin(), series.terms_.end(), sizes.begin(),
                 [&](const Triple& term) { return size_of(term, allowed); });
  // Each row loses its last terms while they are under a limit, which falls until they are few.
  std::vector<std::size_t> lengths(series.orders_[1] * series.orders_[2]);
  double limit = 0.5;
  for (double lost = HUGE_VAL; lost > 1.0; limit /= 2.0) {
    lost = 0.0;
    for (std::size_t row = 0; row < lengths.size(); ++row) {
      std::size_t& length = lengths[row] = width;
      while (length > 0 && sizes[row * width + length - 1] < limit)
        lost += sizes[row * width + --length];
    }
  }
  for (std::size_t row = 0; row < lengths.size(); ++row) {
    if (lengths[row] == 0) continue;
    const std::size_t even = lengths[row] + lengths[row] % 2;
    const std::size_t second = row % series.orders_[1];
    const std::size_t third = row / series.orders_[1];
    rows_.push_back({static_cast<unsigned char>(second), static_cast<unsigned char>(third),
                     static_cast<unsigned char>(even)});
    order_ = std::max({order_, even, second + 1, third + 1});
    for (std::size_t i = 0; i < even; ++i) {
      const Triple term = i < width ? series.terms_[row * width + i] : Triple{};
      terms_.push_back({{term[0], term[1], term[2], 0.0}});
    }
  }
}

}  // namespace bnslrm::detail
