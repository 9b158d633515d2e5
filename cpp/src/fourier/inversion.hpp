// From a transform to the integrals of the options of one expiry:
//
//   T[g] = 1 / (2 pi i) integral of M(z) e^{k (1 - z)} g(z) / (z (z - 1)) dz,  up Re z = d > 1,
//        = sum + g(1) pole_one - g(0) e^k pole_zero.
#pragma once

#include <optional>
#include <vector>

#include "bnslrm/options.hpp"
#include "fourier/contour.hpp"

namespace bnslrm::detail {

/// Options of one expiry, and room for their results.
struct Slice {
  std::size_t count;
  const double* k;
  const double* v;
  double* pole_zero;
  double* pole_one;
  std::size_t triples;
  std::array<double*, kChannels> sums;

  /// Where one triple's sums go, from the given option on.
  [[nodiscard]] std::array<double*, kTriple> outputs(std::size_t triple,
                                                     std::size_t first = 0) const {
    const std::size_t g = triple * kTriple;
    return {sums[g] + first, sums[g + 1] + first, sums[g + 2] + first};
  }

  [[nodiscard]] Box box() const;
  void set_poles(const Contour& contour) const;
};

struct Request {
  Tolerance tol;
  Method method;
  std::optional<double> damping;
};

/// Inverts the closed form, along whichever contour and by whichever sum costs least.
/// `blocks` is scratch space.
void invert(const Law& law, const Slice& slice, const Request& request,
            std::vector<NodeBlock>& blocks);

/// A transform that has no closed form, and stands in for `invert`.
struct Transform {
  virtual ~Transform() = default;
  virtual void invert(const Law& law, const Slice& slice, const Request& request,
                      std::vector<NodeBlock>& blocks) const = 0;
};

/// Sums nodes on a line whose weights are folded, by FFT or directly, for options in the box.
void sum_folded(const Law& law, const Box& box, const Request& request, const Path& line,
                const NodeBlock* blocks, std::size_t size, const LineOptions& options);

}  // namespace bnslrm::detail
