#include "hedging/batch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace bnslrm::detail {
namespace {

Batch make_room(std::size_t count, std::size_t layers) {
  struct Storage {
    std::vector<std::size_t> index;
    std::vector<double> numbers;
  };
  thread_local Storage own;
  Storage& storage = own;
  const std::size_t stride = count + kBlock;
  const std::size_t numbers = stride * (sizeof(Batch) / sizeof(double*) + layers * kTriple);
  if (storage.numbers.size() < numbers) storage.numbers.resize(numbers);
  if (storage.index.size() < stride) storage.index.resize(stride);
  auto next = [&, at = storage.numbers.data()]() mutable { return std::exchange(at, at + stride); };
  return {
      count,  storage.index.data(), next(), next(), next(), next(), next(), next(), next(), next(),
      next(), {next(), stride}};
}

/// Copies the column's elements at `batch.index`, and says whether one of them is NaN.
bool copy(const Column<double>& column, const Batch& batch, double* to) {
  if (column.shared()) {
    std::fill_n(to, batch.count, column[0]);
    return std::isnan(column[0]);
  }
  bool missing = false;
  for (std::size_t i = 0; i < batch.count; ++i) {
    to[i] = column[batch.index[i]];
    missing |= std::isnan(to[i]);
  }
  return missing;
}

}  // namespace

Batch gather(const Options& options, const Column<double>& v, const Selection& selection,
             std::size_t layers) {
  Batch batch = make_room(selection.count, layers);
  for (std::size_t i = 0; i < batch.count; ++i) batch.index[i] = selection[i];
  const std::pair<const Column<double>*, double*> columns[] = {
      {&options.spot, batch.spot},      {&options.strike, batch.strike},
      {&options.tau, batch.tau},        {&v, batch.v},
      {&options.dividend, batch.carry}, {&options.rate, batch.discount}};
  bool missing = false;
  for (const auto& [column, to] : columns) missing |= copy(*column, batch, to);
  if (missing) {
    const auto incomplete = [&](std::size_t at) {
      return std::any_of(std::begin(columns), std::end(columns),
                         [at](const auto& pair) { return std::isnan((*pair.first)[at]); });
    };
    batch.count = std::remove_if(batch.index, batch.index + batch.count, incomplete) - batch.index;
    for (const auto& [column, to] : columns) copy(*column, batch, to);
  }

  batch.contiguous = selection.order == nullptr && !missing;
  const std::size_t n = batch.count;
  for (std::size_t i = 0; i < n; ++i) {
    batch.carry[i] *= -batch.tau[i];
    batch.discount[i] *= -batch.tau[i];
  }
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
