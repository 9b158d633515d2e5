#include "hedging/batch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace bnslrm::detail {
namespace {

Batch make_room(std::size_t count) {
  struct Storage {
    std::vector<std::size_t> index;
    std::vector<double> numbers;
  };
  thread_local Storage own;
  Storage& storage = own;
  const std::size_t stride = count + kBlock;
  if (storage.index.size() < stride) {
    storage.numbers.resize(stride * sizeof(Batch) / sizeof(double*));
    storage.index.resize(stride);
  }
  auto next = [&, at = storage.numbers.data()]() mutable { return std::exchange(at, at + stride); };
  Batch batch{0,      storage.index.data(),
              next(), next(),
              next(), next(),
              next(), next(),
              next(), next(),
              next(), {}};
  for (double*& sum : batch.sums) sum = next();
  return batch;
}

}  // namespace

Batch gather(const Options& options, const Column<double>& v, const Selection& selection) {
  Batch batch = make_room(selection.count);
  std::size_t n = 0;
  for (std::size_t i = 0; i < selection.count; ++i) {
    const std::size_t at = selection[i];
    const double tau = options.tau[at];
    batch.index[n] = at;
    batch.spot[n] = options.spot[at];
    batch.strike[n] = options.strike[at];
    batch.tau[n] = tau;
    batch.v[n] = v[at];
    batch.carry[n] = -options.dividend[at] * tau;
    batch.discount[n] = -options.rate[at] * tau;
    const double sum = batch.spot[n] + batch.strike[n] + batch.v[n] + std::abs(batch.carry[n]) +
                       std::abs(batch.discount[n]);
    if (!std::isnan(sum)) ++n;
  }
  batch.count = n;
  for (double* padded : {batch.spot, batch.strike, batch.carry, batch.discount})
    std::fill_n(padded + n, kBlock, 1.0);

  const Kernels& kernel = kernels();
  kernel.log_ratio(n, batch.strike, batch.spot, batch.k);
  for (std::size_t i = 0; i < n; ++i) batch.k[i] += batch.discount[i] - batch.carry[i];
  const auto exponentiate = [&](double* x, const Column<double>& rate) {
    if (!(options.tau.shared() && rate.shared())) return kernel.exponential(n, x);
    std::fill_n(x, n, std::exp(x[0]));
  };
  exponentiate(batch.carry, options.dividend);
  exponentiate(batch.discount, options.rate);
  return batch;
}

}  // namespace bnslrm::detail
