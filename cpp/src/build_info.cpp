#include "bnslrm/build_info.hpp"

#include "fourier/fft.hpp"
#include "kernels/kernels.hpp"

namespace bnslrm {

BuildInfo build_info() {
#ifdef __clang__
  const char* compiler = "Clang " __clang_version__;
#else
  const char* compiler = "GCC " __VERSION__;
#endif
  BuildInfo info{BNSLRM_VERSION, compiler, detail::fftw_release(), detail::kernels().name, {}};
  for (const detail::Kernels* target : detail::available_kernels()) {
    info.simd_available.emplace_back(target->name);
  }
  return info;
}

}  // namespace bnslrm
