# Each dependency comes from the system, or else from a package in the Python environment.

find_package(Threads REQUIRED)

if(BNSLRM_PYTHON)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
else()
  find_package(Python QUIET COMPONENTS Interpreter)
endif()

# The folder of a Python package, found without importing it; empty if it is not installed.
function(find_python_package result package)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(*u.find_spec('${package}').submodule_search_locations)"
    OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()

find_package(xsimd 14 QUIET)
if(NOT xsimd_FOUND)
  find_python_package(pythran pythran)
  if(NOT EXISTS "${pythran}/xsimd/xsimd.hpp")
    message(FATAL_ERROR "xsimd 14 is missing: install it, or `pip install pythran==0.19.0`")
  endif()
  # Copied, so that pythran's other headers stay off the include path.
  file(COPY "${pythran}/xsimd" DESTINATION "${PROJECT_BINARY_DIR}/third_party")
  add_library(xsimd INTERFACE IMPORTED)
  target_include_directories(xsimd INTERFACE "${PROJECT_BINARY_DIR}/third_party")
endif()

find_python_package(cmeel_prefix cmeel)
find_package(Eigen3 3.4 REQUIRED NO_MODULE PATHS "${cmeel_prefix}/../cmeel.prefix")

if(BNSLRM_PYTHON)
  find_python_package(pybind11_folder pybind11)
  find_package(pybind11 3 CONFIG REQUIRED HINTS "${pybind11_folder}")
endif()

if(NOT BNSLRM_FFTW MATCHES "^(AUTO|ON|OFF)$")
  message(FATAL_ERROR "BNSLRM_FFTW must be AUTO, ON or OFF, not ${BNSLRM_FFTW}")
elseif(NOT BNSLRM_FFTW STREQUAL OFF)
  find_package(PkgConfig QUIET)
  if(PkgConfig_FOUND)
    pkg_check_modules(FFTW QUIET IMPORTED_TARGET fftw3)
  endif()
  set(missing "FFTW 3 was not found (Debian: apt-get install libfftw3-dev pkg-config).")
  if(NOT FFTW_FOUND AND BNSLRM_FFTW STREQUAL ON)
    message(FATAL_ERROR "${missing}")
  elseif(NOT FFTW_FOUND)
    message(WARNING "${missing} Everything will run on the direct sum.")
  endif()
endif()
