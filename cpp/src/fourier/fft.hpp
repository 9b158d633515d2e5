// The Carr-Madan transform at any strikes: an oversampled FFT, then B-spline interpolation whose
// smoothing has been divided out beforehand (a non-uniform FFT of type 2).
#pragma once

#include <array>
#include <optional>
#include <string>

#include "kernels/kernels.hpp"

namespace bnslrm::detail {

/// FFTW's version, or nothing in a build without it.
std::optional<std::string> fftw_release();

bool has_fftw();

/// Does what Kernels::sum_line does for options of one variance, within `tol` in each channel.
void sum_by_fft(const NodeBlock* blocks, std::size_t size, const Path& line,
                const Interval& k_range, const std::array<double, kTriple>& tol,
                const LineOptions& options);

/// Throws the error for asking a build without FFTW for it.
[[noreturn]] void fftw_is_missing();

}  // namespace bnslrm::detail
