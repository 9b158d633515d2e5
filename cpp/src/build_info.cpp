#include "bnslrm/build_info.hpp"

#include "fourier/fft.hpp"
#include "kernels/kernels.hpp"
#include "platform.hpp"

namespace bnslrm {

BuildInfo build_info() {
  BuildInfo info{
      BNSLRM_VERSION, detail::compiler(), detail::fftw_release(), detail::kernels().name, {}};
  for (const detail::Kernels* target : detail::available_kernels()) {
    info.simd_available.emplace_back(target->name);
  }
  return info;
}

}  // namespace bnslrm
