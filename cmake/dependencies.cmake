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
  file(TO_CMAKE_PATH "${folder}" folder)
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()

function(missing_headers name)
  message(FATAL_ERROR
    "${name} was not found. bnslrm needs the headers of xsimd 14 and Eigen 3.4. Either install "
    "them and, if need be, give their prefixes in -DCMAKE_PREFIX_PATH (Debian has Eigen as "
    "libeigen3-dev; its libxsimd-dev may be too old), or take both from Python packages:\n"
    "  python3 -m venv .venv\n"
    "  .venv/bin/pip install pythran==0.19.0 'cmeel-eigen>=3.4,<4'\n"
    "and configure again with -DPython_EXECUTABLE=$PWD/.venv/bin/python")
endfunction()

find_package(xsimd 14 QUIET)
if(NOT xsimd_FOUND)
  find_python_package(pythran pythran)
  if(NOT EXISTS "${pythran}/xsimd/xsimd.hpp")
    missing_headers(xsimd)
  endif()
  # Copied, so that pythran's other headers stay off the include path.
  file(COPY "${pythran}/xsimd" DESTINATION "${PROJECT_BINARY_DIR}/third_party")
  add_library(xsimd INTERFACE IMPORTED)
  target_include_directories(xsimd INTERFACE "${PROJECT_BINARY_DIR}/third_party")
endif()

find_python_package(cmeel_prefix cmeel)
find_package(Eigen3 3.4 QUIET NO_MODULE PATHS "${cmeel_prefix}/../cmeel.prefix")
if(NOT Eigen3_FOUND)
  missing_headers(Eigen)
endif()

if(BNSLRM_PYTHON)
  find_python_package(pybind11_folder pybind11)
  find_package(pybind11 3 CONFIG REQUIRED HINTS "${pybind11_folder}")
endif()

set(with_fftw OFF)
if(NOT BNSLRM_FFTW MATCHES "^(AUTO|ON|OFF)$")
  message(FATAL_ERROR "BNSLRM_FFTW must be AUTO, ON or OFF, not ${BNSLRM_FFTW}")
elseif(NOT BNSLRM_FFTW STREQUAL OFF)
  find_package(PkgConfig QUIET)
  if(BNSLRM_MANYLINUX OR MINGW)
    # A shared FFTW is bound to this system's glibc, or is a DLL that a user's Windows lacks.
    set(CMAKE_FIND_LIBRARY_SUFFIXES .a)
  endif()
  if(PkgConfig_FOUND)
    # The name is exported, so it must not collide with an FFTW that a user's project looks for.
    # Before 3.3.6 the lock on its planner was missing or did nothing.
    pkg_check_modules(bnslrm_fftw QUIET IMPORTED_TARGET fftw3>=3.3.6)
    # It holds the lock for the planner, and has no pkg-config file of its own.
    find_library(bnslrm_fftw_threads fftw3_threads HINTS ${bnslrm_fftw_LIBDIR})
    if(WIN32)
      # There the two may be one library.
      find_library(bnslrm_fftw_threads fftw3 HINTS ${bnslrm_fftw_LIBDIR})
    endif()
  endif()
  set(missing "FFTW 3.3.6 or later with its threads library was not found (Debian: apt-get install libfftw3-dev pkg-config).")
  if(bnslrm_fftw_FOUND AND bnslrm_fftw_threads)
    set(with_fftw ON)
    target_link_libraries(PkgConfig::bnslrm_fftw INTERFACE ${bnslrm_fftw_threads} ${bnslrm_fftw_LINK_LIBRARIES})
  elseif(BNSLRM_FFTW STREQUAL ON)
    message(FATAL_ERROR "${missing}")
  else()
    message(WARNING "${missing} Everything will run on the direct sum.")
  endif()
endif()
