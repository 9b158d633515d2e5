// The jumps of the variance, J(t) = H(lam t), as a compound Poisson process plus a drift.
#pragma once

#include "models/law.hpp"
#include "simulation/draws.hpp"

namespace bnslrm::detail {

/// Draws the jumps of one piece over `span` years. Their Levy measure is nu, and rates are yearly.
///
/// Gamma-OU has finitely many exponential jumps, and all are drawn. IG-OU is an IG(a / 2, b)
/// process plus jumps (normal / b)^2 at the rate a b / 2. In y = b^2 x, the first has the Levy
/// density a b y^(-3/2) exp(-y / 2) / sqrt(8 pi). Its jumps below `cutoff` are not drawn, and
/// carry at most cutoff^(3/2) / 15 of the variance of J.
struct Sampler {
  Sampler(const Piece& of, double years);

  /// The sizes of jumps that arrive at `intensity`. Some may be zero.
  [[nodiscard]] Draws::Sample sizes(Draws& draws, std::size_t count) const;
  /// Draws from x nu(dx), which has the finite mass lam a / b even where nu has not.
  [[nodiscard]] Draws::Sample size_biased(Draws& draws, std::size_t count) const;
  /// The expected sum of its jumps.
  [[nodiscard]] double mean() const { return piece.lam * span * piece.a / piece.b; }

  Piece piece;
  double span;
  double intensity = 0.0;
  double activity =
      0.0;             ///< The order of the rate of the large jumps, which make most of the mean.
  double drift = 0.0;  ///< The mean of the jumps that are too small to draw.
  double compensator = 0.0;  ///< lam kappa(rho).
  double cutoff = 0.0;
  double poisson_share = 0.0;  ///< Of IG-OU's jumps that are drawn, those of its second part.
};

/// The pieces of paths of `tau` years, at least one. Throws if they would hold too many jumps.
std::vector<Sampler> samplers_of(const Process& process, double tau);

}  // namespace bnslrm::detail
