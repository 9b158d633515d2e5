#include "hedging/batch.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "bnslrm/errors.hpp"
#include "checks.hpp"
#include "drift/solver.hpp"
#include "fourier/fft.hpp"
#include "hedging/schedule.hpp"

namespace bnslrm::detail {
namespace {

/// Options are grouped this many at a time, which bounds the memory of a call.
constexpr std::size_t kWindow = 1 << 18;

/// The drift solver takes about this many expiries at a time, for the same reason.
constexpr std::size_t kMostExpiries = 300;

/// Scratch space that a thread keeps between calls, so that a small call allocates nothing.
class Workspace {
 public:
  /// Arrays for `count` options and the padding that the kernels need.
  Batch batch(std::size_t count) {
    const std::size_t stride = count + kBlock;
    if (index_.size() < stride) {
      index_.resize(stride);
      numbers_.resize(stride * sizeof(Batch) / sizeof(double*));
    }
    auto next = [&, at = numbers_.data()]() mutable { return std::exchange(at, at + stride); };
    Batch batch{0,      index_.data(), next(), next(), next(), next(),
                next(), next(),        next(), {},     next(), next()};
    for (double*& sum : batch.sums) sum = next();
    return batch;
  }

  void release_if_large() {
    if (blocks.size() > 4096) blocks = std::vector<NodeBlock>();
  }

  std::vector<NodeBlock> blocks;

 private:
  std::vector<std::size_t> index_;
  std::vector<double> numbers_;
};

Workspace& workspace() {
  thread_local Workspace space;
  return space;
}

double checked_tolerance(const Process& process, const Settings& settings) {
  const double tol = settings.tol.value_or(process.has_drift() ? 1e-6 : 1e-10);
  require("tol", tol, kPositive);
  const double least = process.has_drift() ? 1e-7 : 1e-12;
  if (tol < least) {
    throw AccuracyError("tol = " + show(tol) + " is out of reach for this model; ask for " +
                        show(least) + " or more");
  }
  return std::min(tol, 1e-3);
}

/// One call, and what its batches share.
class Job {
 public:
  Job(const Process& process, const Options& options, const Settings& settings,
      const Formula& formula)
      : process_(process),
        options_(options),
        variance_(options.variance.value_or(process.v0)),
        request_{Tolerance(checked_tolerance(process, settings)), settings.method,
                 settings.damping},
        settings_(settings),
        formula_(formula) {}

  void run() {
    if (process_.has_drift()) {
      require_measure(process_, options_, variance_);
    } else if (options_.count <= 1 ||
               (options_.tau.shared() && second_key().shared() && options_.count <= kLongTask)) {
      return run_batch(0, nullptr, options_.count);
    }
    for (std::size_t first = 0; first < options_.count; first += kWindow) {
      if (first > 0 && settings_.poll) settings_.poll();
      const Schedule schedule = make_schedule(options_.tau, second_key(), first,
                                              std::min(kWindow, options_.count - first));
      const std::vector<std::size_t>& cuts = schedule.cuts;
      for (std::size_t done = 0, end = 0; done + 1 < cuts.size(); done = end) {
        end = process_.has_drift() ? solve_ahead(first, schedule, done) : cuts.size() - 1;
        run_tasks(end - done, settings_, [&](std::size_t task) {
          const std::size_t begin = cuts[done + task];
          run_batch(first, schedule.order.data() + begin, cuts[done + task + 1] - begin);
        });
      }
    }
  }

 private:
  /// Solves the drift's equation for some tasks from `task` on, and returns the first left out.
  std::size_t solve_ahead(std::size_t first, const Schedule& schedule, std::size_t task) {
    std::map<double, Demand> demands;
    for (; task + 1 < schedule.cuts.size() && demands.size() < kMostExpiries; ++task) {
      const std::size_t begin = schedule.cuts[task];
      const std::size_t count = schedule.cuts[task + 1] - begin;
      Batch batch = workspace().batch(count);
      gather(first, schedule.order.data() + begin, count, batch);
      Demand* demand = nullptr;
      for (std::size_t i = 0; i < batch.count; ++i) {
        if (batch.tau[i] == 0.0) continue;
        if (i == 0 || batch.tau[i] != batch.tau[i - 1]) demand = &demands[batch.tau[i]];
        demand->v = {std::min(demand->v.low, batch.v[i]), std::max(demand->v.high, batch.v[i])};
        const double square = batch.carry[i] * batch.discount[i] * batch.strike[i] / batch.spot[i];
        demand->gain = std::max(demand->gain, std::sqrt(square));
      }
    }
    drift_.reset();
    drift_ = solve_drift(process_, demands, request_.tol.value, settings_);
    return task;
  }

  /// An FFT serves one variance, so forcing it splits an expiry further.
  [[nodiscard]] Column<double> second_key() const {
    return request_.method == Method::fft ? variance_ : 0.0;
  }

  /// Evaluates the options first + order[i]; a null order stands for 0, 1, 2, ...
  void run_batch(std::size_t first, const std::uint32_t* order, std::size_t count) const {
    Workspace& space = workspace();
    Batch batch = space.batch(count);
    gather(first, order, count, batch);
    const bool by_variance = request_.method == Method::fft;
    for (std::size_t begin = 0, end = 0; begin < batch.count; begin = end) {
      while (end < batch.count && batch.tau[end] == batch.tau[begin] &&
             (!by_variance || batch.v[end] == batch.v[begin])) {
        ++end;
      }
      integrate(batch, begin, end, space.blocks);
    }
    space.release_if_large();
    formula_.finish(batch);
  }

  void gather(std::size_t first, const std::uint32_t* order, std::size_t count,
              Batch& batch) const {
    std::size_t n = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t at = first + (order != nullptr ? order[i] : i);
      const double tau = options_.tau[at];
      const double rate = options_.rate[at];
      const double dividend = options_.dividend[at];
      batch.index[n] = at;
      batch.spot[n] = options_.spot[at];
      batch.strike[n] = options_.strike[at];
      batch.tau[n] = tau;
      batch.v[n] = variance_[at];
      batch.carry[n] = -dividend * tau;
      batch.discount[n] = -rate * tau;
      batch.pole_zero[n] = (rate - dividend) * tau;  // Borrowed until k is known.
      if (std::isnan(batch.spot[n] + batch.strike[n] + batch.v[n] + tau) || std::isnan(rate) ||
          std::isnan(dividend)) {
        formula_.missing(at);
      } else {
        ++n;
      }
    }
    batch.count = n;
    for (double* padded : {batch.spot, batch.strike, batch.carry, batch.discount}) {
      std::fill_n(padded + n, kBlock, 1.0);
    }
    const Kernels& kernel = kernels();
    kernel.log_ratio(n, batch.strike, batch.spot, batch.k);
    kernel.exponential(n, batch.carry);
    kernel.exponential(n, batch.discount);
    for (std::size_t i = 0; i < n; ++i) batch.k[i] -= batch.pole_zero[i];
  }

  /// Negative rates and dividends magnify every error of the integrals.
  [[nodiscard]] Request request_for(const Batch& batch, std::size_t begin, std::size_t end) const {
    double carry = 1.0;
    double discount = 1.0;
    for (std::size_t i = begin; i < end; ++i) {
      carry = std::max(carry, batch.carry[i]);
      discount = std::max(discount, batch.discount[i]);
    }
    if (request_.tol.value < 5e-14 * std::max(carry, discount)) {
      throw AccuracyError(
          "the rate or dividend is so negative that rounding exceeds tol at tau = " +
          show(batch.tau[begin]) + "; a larger tol would help");
    }
    if (carry == 1.0) return request_;
    return {Tolerance(request_.tol.value / carry), request_.method, request_.damping};
  }

  void integrate(const Batch& batch, std::size_t begin, std::size_t end,
                 std::vector<NodeBlock>& blocks) const {
    Slice slice{end - begin, batch.k + begin,         batch.v + begin,
                {},          batch.pole_zero + begin, batch.pole_one + begin};
    for (std::size_t g = 0; g < kTriple; ++g) slice.sums[g] = batch.sums[g] + begin;

    if (batch.tau[begin] == 0.0) {  // Only the poles remain, and they give the payoff.
      for (std::size_t i = 0; i < slice.count; ++i) {
        const double k = slice.k[i];
        slice.pole_zero[i] = slice.pole_one[i] = k == 0.0 ? 0.5 : static_cast<double>(k < 0.0);
        for (double* sum : slice.sums) sum[i] = 0.0;
      }
      return;
    }
    const Law law(process_, batch.tau[begin]);
    if (request_.damping) require_admissible(law, *request_.damping);
    const Request request = request_for(batch, begin, end);
    if (drift_) return drift_->invert(law, slice, request, blocks);
    invert(law, slice, request, blocks);
  }

  static void require_admissible(const Law& law, double damping) {
    const Interval strip = law.strip();
    if (damping > strip.low && damping < strip.high) return;
    throw std::invalid_argument("damping must lie between " + show(strip.low) + " and " +
                                show(strip.high) + " at this expiry, got " + show(damping));
  }

  const Process& process_;
  const Options& options_;
  Column<double> variance_;
  Request request_;
  const Settings& settings_;
  const Formula& formula_;
  std::unique_ptr<Transform> drift_;
};

}  // namespace

void evaluate(const Process& process, const Options& options, const Settings& settings,
              const Formula& formula) {
  require_valid(options);
  if (settings.method == Method::fft && !kHasFftw) fftw_is_missing();
  Job(process, options, settings, formula).run();
}

}  // namespace bnslrm::detail
