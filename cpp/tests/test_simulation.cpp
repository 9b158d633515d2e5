#include <algorithm>
#include <cmath>
#include <random>

#include "common.hpp"
#include "simulation/monte_carlo.hpp"
#include "simulation/paths.hpp"
#include "simulation/sampler.hpp"

using namespace bnslrm;

namespace {

class StandardDraws : public detail::Draws {
 public:
  void begin(std::size_t block) override { engine_.seed(block); }
  Sample uniform(std::size_t n) override { return draw(std::uniform_real_distribution<>(), n); }
  Sample exponential(std::size_t n) override { return draw(std::exponential_distribution<>(), n); }
  Sample normal(std::size_t n) override { return draw(std::normal_distribution<>(), n); }
  Sample gamma(const Sample& shapes) override {
    Sample sample;
    for (const double shape : shapes) sample.push_back(std::gamma_distribution<>(shape)(engine_));
    return sample;
  }
  Sample integers(std::size_t low, std::size_t high, std::size_t n) override {
    return draw(std::uniform_int_distribution<std::size_t>(low, high - 1), n);
  }
  std::size_t poisson(double mean) override {
    return std::poisson_distribution<std::size_t>(mean)(engine_);
  }

 private:
  template <class Law>
  Sample draw(Law law, std::size_t count) {
    Sample sample(count);
    for (double& x : sample) x = static_cast<double>(law(engine_));
    return sample;
  }

  std::mt19937_64 engine_{5};  // NOLINT(bugprone-random-generator-seed): tests are seeded
};

/// Within four standard errors.
void check_mean(const std::vector<double>& sample, double expected) {
  double sum = 0.0, squares = 0.0;
  for (const double x : sample) {
    sum += x - expected;
    squares += (x - expected) * (x - expected);
  }
  CHECK(std::abs(sum) < 4 * std::sqrt(squares - sum * sum / static_cast<double>(sample.size())));
}

}  // namespace

TEST_CASE("IG-OU's cutoff keeps the mean, and the documented share of the variance") {
  const double lam = kIG.lam, a = kIG.a, b = kIG.b;
  for (const double tau : {1e-3, 30.0}) {
    const detail::Sampler jumps(detail::Process(kIG), tau);
    // The midpoint rule in sqrt(x), where x nu(dx) is smooth.
    const double step = std::sqrt(jumps.cutoff) / b / 1000;
    double mean = 0.0, variance = 0.0;
    for (int i = 0; i < 1000; ++i) {
      const double x = std::pow((i + 0.5) * step, 2);
      const double mass =
          lam * a / std::sqrt(2 * std::acos(-1.0)) * std::exp(-b * b * x / 2) * step;
      mean += mass;
      variance += x * mass;
    }
    CHECK(std::abs(jumps.drift / mean - 1.0) < 1e-9);
    CHECK(variance <= 2.2e-6 * (2 * lam * a / (b * b * b)));
    StandardDraws draws;
    check_mean(jumps.sizes(draws, 2'000'000), (lam * a / b - jumps.drift) / jumps.intensity);
  }
}

TEST_CASE("simulation agrees with the transforms, with a knot inside a step") {
  const PiecewiseOU model{Family::gamma, 2.0, 0.02, {0.1}, {-4, -2}, {0.5, 2}, {40, 20}};
  const Options put{100.0, 95.0, 0.5, 0.0, 0.0, Kind::put};
  const Hedge exact = hedge(model, put);
  StandardDraws draws;

  double price = 0.0, lrm = 0.0, price_error = 0.0, lrm_error = 0.0;
  detail::hedge_monte_carlo(model, put, 5000, draws, {&price, &lrm, &price_error, &lrm_error}, {});
  CHECK(std::abs(price - exact.price) < 4 * price_error);
  CHECK(std::abs(lrm - exact.lrm) < 4 * lrm_error);

  std::vector<double> spot(4 * detail::kPathsOfBlock), variance(spot.size());
  detail::simulate_block(model, {100.0, 0.5, 3, 0.0}, draws, 0, spot.data(), variance.data());
  std::vector<double> payoffs(spot.end() - detail::kPathsOfBlock, spot.end());
  for (double& x : payoffs) x = std::max(95.0 - x, 0.0);
  check_mean(payoffs, exact.price);
}
