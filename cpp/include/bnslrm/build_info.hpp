#pragma once

#include <optional>
#include <string>
#include <vector>

namespace bnslrm {

struct BuildInfo {
  std::string version;
  std::string compiler;
  std::optional<std::string> fftw;          ///< FFTW's version, if it is built in.
  std::string simd;                         ///< The target in use; BNSLRM_SIMD can force one.
  std::vector<std::string> simd_available;  ///< The targets this processor runs, narrowest first.
};

BuildInfo build_info();

}  // namespace bnslrm
