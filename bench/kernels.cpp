// The kernels and the whole C++ call, on the SIMD target that BNSLRM_SIMD names.
#include "simd/kernels.hpp"

#include <benchmark/benchmark.h>

#include <vector>

#include "bnslrm/bnslrm.hpp"
#include "fourier/fft.hpp"

namespace {

using namespace bnslrm;
using namespace bnslrm::detail;

constexpr Model kGamma{Family::gamma, -1.2606, 0.5783, 1.4338, 11.6641, 0.0145};
constexpr Model kIG{Family::inverse_gaussian, -4.7039, 2.4958, 0.0872, 11.98, 0.0041};
constexpr std::size_t kBlocks = 8;
constexpr Path kLine{1.75, 1.0};

void report_per(benchmark::State& state, const char* unit, std::size_t units) {
  state.SetLabel(kernels().name);
  state.counters[unit] = {
      static_cast<double>(units),
      benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

std::vector<NodeBlock> some_nodes() {
  const Process process(kGamma);
  std::vector<NodeBlock> blocks(kBlocks);
  kernels().nodes(Law(process, 1.0), kLine, 0, kBlocks, blocks.data());
  return blocks;
}

void nodes(benchmark::State& state, const Model& model) {
  const Process process(model);
  const Law law(process, 1.0);
  std::vector<NodeBlock> blocks(kBlocks);
  for ([[maybe_unused]] auto _ : state) kernels().nodes(law, kLine, 0, kBlocks, blocks.data());
  report_per(state, "per_node", kBlocks * kBlock);
}
BENCHMARK_CAPTURE(nodes, gamma, kGamma);
BENCHMARK_CAPTURE(nodes, ig, kIG);

void sum_one(benchmark::State& state) {
  const auto blocks = some_nodes();
  double sums[kTriple];
  for ([[maybe_unused]] auto _ : state)
    kernels().sum_one(blocks.data(), kBlocks, 1, 0.1, 0.01, sums, 1);
  report_per(state, "per_node", kBlocks * kBlock);
}
BENCHMARK(sum_one);

void bare_functions(benchmark::State& state) {
  std::vector<double> x(kBlocks * kBlock, 1.0);
  for ([[maybe_unused]] auto _ : state) kernels().bare_functions(x.size(), x.data());
  report_per(state, "per_node", x.size());
}
BENCHMARK(bare_functions);

void sum_many(benchmark::State& state, bool by_fft) {
  if (by_fft && !build_info().fftw) return state.SkipWithError("built without FFTW");
  auto blocks = some_nodes();
  kernels().fold(blocks.data(), kBlocks, 0.0, 0.01);
  const auto count = static_cast<std::size_t>(state.range(0));
  std::vector<double> k(count);
  std::vector<double> sums(kTriple * count);
  log_uniform_strikes(0.01, 1.0, count, k.data());
  const LineOptions options{count, k.data(), nullptr,
                            0.0,   0.0,      {&sums[0], &sums[count], &sums[2 * count]}};
  for ([[maybe_unused]] auto _ : state) {
    if (by_fft) {
      sum_by_fft(blocks.data(), kBlocks, kLine, {0.01, 1.0}, {2.5e-11, 2.5e-11, 1e-12}, options);
    } else {
      kernels().sum_line(blocks.data(), kBlocks, kLine, 1.0, options);
    }
  }
  report_per(state, "per_option", count);
}
BENCHMARK_CAPTURE(sum_many, direct, false)->Arg(64)->Arg(4096);
BENCHMARK_CAPTURE(sum_many, fft, true)->Arg(64)->Arg(4096);

void one_option(benchmark::State& state, double tau) {
  for ([[maybe_unused]] auto _ : state) {
    tau *= 1.0 + 1e-9;
    benchmark::DoNotOptimize(hedge(kGamma, {1124.47, 1100.0, tau, 0.019, 0.012}));
  }
  report_per(state, "per_option", 1);
}
BENCHMARK_CAPTURE(one_option, year, 1.0);
BENCHMARK_CAPTURE(one_option, five_minutes, 1e-5);

}  // namespace
