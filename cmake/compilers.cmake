# The flags of each compiler.

if(MSVC)
  message(FATAL_ERROR "MSVC is not supported. Use MinGW's GCC: set CXX=g++ and CMAKE_GENERATOR=Ninja.")
endif()

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -fno-math-errno
                    $<$<BOOL:${BNSLRM_WERROR}>:-Werror>)
set(kernel_flags -ffp-contract=fast)
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512cd -mavx512dq -mfma)

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # It warns of its own AVX-512 intrinsics, which start from undefined vectors on purpose.
  list(APPEND avx512_flags -Wno-maybe-uninitialized -Wno-uninitialized)
  # On Arm it would note an old change in how small structs are passed.
  add_compile_options(-Wno-psabi)
  # It takes a source that is compiled together with others for a header.
  add_compile_options(-Wno-subobject-linkage)
endif()

if(MINGW)
  # Windows has none of this compiler's libraries.
  add_link_options(-static)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # It puts wide vectors on a stack that it does not align for them.
    list(APPEND kernel_flags -Wa,-muse-unaligned-vector-move)
  endif()
endif()
