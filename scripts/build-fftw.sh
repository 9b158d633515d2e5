#!/usr/bin/env bash
# Usage: build-fftw.sh PREFIX
# Installs a static FFTW with its threads library, for a system whose own is too old.
set -euo pipefail

release=fftw-3.3.10
sha256=56c932549852cddcfafdab3820b0200c7742675be92179e59e6215b340e26467

cd "$(mktemp -d)"
curl --fail --silent --show-error --location --remote-name "https://www.fftw.org/$release.tar.gz"
echo "$sha256  $release.tar.gz" | sha256sum --check
tar xzf "$release.tar.gz"
cd "$release"
simd=()
if [[ $(uname -m) == x86_64 ]]; then simd=(--enable-sse2 --enable-avx); fi
./configure --quiet --prefix="$1" --with-pic --enable-threads --disable-fortran --disable-doc "${simd[@]}"
make --silent --jobs "$(nproc)" install
