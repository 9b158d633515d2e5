#include <cmath>

#include "common.hpp"
#include "fitting/errors.hpp"
#include "fitting/space.hpp"

namespace {

using namespace bnslrm;

PiecewiseOU three_pieces(Family family) {
  if (family == Family::gamma)
    return {family, 2.0, 0.015, {0.05, 0.5}, {-3, -5, -3}, {6, 1.5, 0.5}, {90, 50, 15}};
  return {family, 2.0, 0.015, {0.05, 0.5}, {-3, -5, -3}, {0.5, 0.2, 0.1}, {9, 7, 4}};
}

/// Calls priced by a model.
struct Calls {
  explicit Calls(const AnyModel& model) {
    for (const double expiry : {0.02, 0.05, 0.2, 0.5, 1.0, 2.0}) {
      for (int i = -7; i <= 3; ++i) {
        tau.push_back(expiry);
        strike.push_back(100.0 * std::exp(0.05 * i * std::sqrt(expiry)));
      }
    }
    options = {100.0, column(strike), column(tau), 0.03, 0.01};
    options.count = tau.size();
    price = hedge_all(model, options)[0];
  }
  std::vector<double> strike, tau, price;
  Options options;
};

}  // namespace

TEST_CASE("the derivatives of a fit's errors match differences") {
  for (const Family family : {Family::gamma, Family::inverse_gaussian}) {
    const PiecewiseOU model = three_pieces(family);
    const Calls quotes(model);
    const detail::Surface surface = detail::restate({column(quotes.price), quotes.options});
    const detail::Space space{family, model.knots};
    detail::Errors errors(surface, 1e-12);
    const auto at = [&](Eigen::Index i, double step) {
      Eigen::VectorXd point = space.point(model);
      point[i] += step;
      detail::Residuals residuals;
      errors.evaluate(space.model(point), residuals);
      return residuals;
    };
    for (Eigen::Index i = 0; i < space.size(); ++i) {
      const Eigen::VectorXd difference = (at(i, 1e-4).vol - at(i, -1e-4).vol) / 2e-4;
      CHECK((at(i, 0.0).vol_slopes.col(i) - difference).norm() < 1e-6 * difference.norm());
    }
  }
}

TEST_CASE("a fit finds the knots and the pieces") {
  const PiecewiseOU truth = three_pieces(Family::gamma);
  const Calls quotes(truth);
  const Calibration fit = calibrate({column(quotes.price), quotes.options},
                                    {Family::gamma, Objective::vol, std::nullopt});
  REQUIRE(fit.model.knots == truth.knots);
  for (std::size_t i = 0; i < 3; ++i)
    CHECK(fit.model.b[i] == doctest::Approx(truth.b[i]).epsilon(1e-3));
  CHECK(fit.model.after(0.1).b.size() == 2);
}

TEST_CASE("a price with no volatility is named") {
  Calls quotes(kGamma);
  quotes.price[3] = 200.0;
  CHECK_THROWS_WITH_AS(calibrate({column(quotes.price), quotes.options}),
                       "price must have an implied volatility, got 200 at index 3",
                       std::invalid_argument);
}

TEST_CASE("the derivatives of a price in the parameters match differences") {
  for (const Model& model : {kGamma, kIG}) {
    for (const double tau : {1e-3, 0.3, 4.0}) {
      for (const double strike : {60.0, 95.0, 100.0, 104.0, 150.0}) {
        const Options put{100.0, strike, tau, 0.03, 0.01, Kind::put};
        std::array<double, 6> found{};
        price_gradient(model, put,
                       {found.data(), &found[1], &found[2], &found[3], &found[4], &found[5]});
        CHECK(std::abs(found[0] - hedge(model, put, {1e-12, Method::automatic, {}, 1, {}}).price) <
              2e-8);
        std::size_t i = 1;
        for (double Model::* field : {&Model::rho, &Model::lam, &Model::a, &Model::b, &Model::v0}) {
          const auto rise = [&](double share) {
            Model up = model;
            Model down = model;
            up.*field *= 1.0 + share;
            down.*field *= 1.0 - share;
            const Settings tight{1e-12, Method::automatic, {}, 1, {}};
            return hedge(up, put, tight).price - hedge(down, put, tight).price;
          };
          const double wanted = (45.0 * rise(0.005) - 9.0 * rise(0.01) + rise(0.015)) / 0.3;
          CHECK(std::abs(model.*field * found[i++] - wanted) < 1e-7);
        }
      }
    }
  }
}
