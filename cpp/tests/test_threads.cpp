#include <cmath>
#include <future>
#include <stdexcept>

#include "common.hpp"

using namespace bnslrm;

TEST_SUITE("threads") {
  TEST_CASE("results do not depend on the number of threads") {
    std::vector<double> strikes(6000);
    std::vector<double> expiries(strikes.size());
    log_uniform_strikes(50.0, 200.0, strikes.size(), strikes.data());
    for (std::size_t i = 0; i < expiries.size(); ++i)
      expiries[i] = 0.01 * static_cast<double>(i % 97);
    Options options{100.0, column(strikes), column(expiries)};
    options.count = strikes.size();
    Settings settings;
    settings.threads = 1;
    const auto alone = hedge_all(kGamma, options, settings);
    settings.threads = 5;
    CHECK(hedge_all(kGamma, options, settings) == alone);

    expiries[4000] = 1e-300;
    CHECK_THROWS_AS(hedge_all(kGamma, options, settings), AccuracyError);
  }

  TEST_CASE("many threads plan FFTs at once" * doctest::skip(!build_info().fftw)) {
    const auto lrms = [] {
      Settings settings;
      settings.method = Method::fft;
      std::vector<double> values;
      for (const double tau : {4.0, 0.3, 0.02, 1e-3, 1e-4})
        values.push_back(hedge(kIG, {100.0, 60.0, tau}, settings).lrm);
      return values;
    };
    std::vector<std::future<std::vector<double>>> results(8);
    for (auto& result : results) result = std::async(std::launch::async, lrms);
    const auto expected = lrms();
    for (auto& result : results) CHECK(result.get() == expected);
  }
}

TEST_CASE("threads share a drift's solve" * doctest::test_suite("threads")) {
  Model model = kIG;
  model.excess_return = 0.06;
  std::vector<double> variances(300);
  log_uniform_strikes(0.004, 0.02, variances.size(), variances.data());
  Options options{100.0, 105.0, 0.5, 0.0, 0.0, Kind::call, column(variances), variances.size()};
  Settings settings;
  settings.threads = 4;
  const auto together = hedge_all(model, options, settings);
  settings.threads = 1;
  CHECK(hedge_all(model, options, settings) == together);

  options.count = 1;
  CHECK(std::abs(hedge(model, options).lrm - together[2][0]) < 2e-6);
}
