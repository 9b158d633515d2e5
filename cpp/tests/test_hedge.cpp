#include <cmath>

#include "common.hpp"

using namespace bnslrm;

TEST_CASE("the paper's call at the money") {
  const Hedge h = hedge(kGamma, {1124.47, 1124.47, 1.0, 0.019, 0.012});
  CHECK(std::abs(h.price - 93.88976) < 1e-5);
  CHECK(std::abs(h.delta - 0.648611) < 1e-6);
  CHECK(std::abs(h.lrm - 0.356825) < 1e-6);
}

TEST_CASE("without jumps the model is Black-Scholes with a decaying variance") {
  Model model = kIG;
  model.a = 0.0;
  const auto normal = [](double x) { return 0.5 * std::erfc(-x / std::sqrt(2.0)); };
  for (const double tau : {2e-6, 0.01, 1.0, 30.0}) {
    const double deviation = std::sqrt(-model.v0 * std::expm1(-model.lam * tau) / model.lam);
    for (const double d2 : {-5.0, -0.3, 2.0}) {
      const double strike = std::exp(-deviation * (d2 + 0.5 * deviation));
      const Hedge h = hedge(model, {1.0, strike, tau});
      CHECK(std::abs(h.price - normal(d2 + deviation) + strike * normal(d2)) < 1e-10);
      CHECK(std::abs(h.lrm - normal(d2 + deviation)) < 1e-10);
    }
  }
}

TEST_CASE("a slice agrees with its options one by one, by every method") {
  std::vector<double> strikes(203);
  log_uniform_strikes(20.0, 500.0, strikes.size(), strikes.data());
  for (const Method method : {Method::automatic, Method::direct, Method::fft}) {
    if (method == Method::fft && !build_info().fftw) continue;
    Settings settings;
    settings.method = method;
    for (const double tau : {0.003, 1.0}) {
      Options options{100.0, column(strikes), tau, 0.02, 0.01, Kind::put};
      options.count = strikes.size();
      const auto all = hedge_all(kIG, options, settings);
      for (std::size_t i = 0; i < strikes.size(); ++i) {
        const Hedge one = hedge(kIG, {100.0, strikes[i], tau, 0.02, 0.01, Kind::put});
        CHECK(std::abs(all[2][i] - one.lrm) < 2e-10);
      }
    }
  }
}

TEST_CASE("NaN stays in its element, and other bad values are named") {
  std::vector<double> strikes{90.0, std::nan(""), 110.0};
  Options options{100.0, column(strikes), 1.0};
  options.count = strikes.size();
  const auto prices = hedge_all(kGamma, options)[0];
  CHECK(std::isnan(prices[1]));
  CHECK(prices[0] > prices[2]);
  strikes[1] = -1.0;
  CHECK_THROWS_WITH_AS(hedge_all(kGamma, options),
                       "strike must be positive and finite, got -1 at index 1",
                       std::invalid_argument);
}
