#!/usr/bin/env bash
# Usage: build-fftw.sh PREFIX, or build-fftw.sh --source FOLDER
# Installs a static FFTW with its threads library, for a system whose own is too old, or only puts
# its source in a folder.
set -euo pipefail

release=fftw-3.3.10
sha256=56c932549852cddcfafdab3820b0200c7742675be92179e59e6215b340e26467

cd "${2:-$(mktemp -d)}"
curl --fail --silent --show-error --location --remote-name "https://www.fftw.org/$release.tar.gz"
echo "$sha256  $release.tar.gz" | sha256sum --check
if [[ $1 == --source ]]; then exit; fi
tar xzf "$release.tar.gz"
cd "$release"
simd=()
if [[ $(uname -m) == x86_64 ]]; then simd=(--enable-sse2 --enable-avx); fi
./configure --quiet --prefix="$1" --with-pic --enable-threads --disable-fortran --disable-doc "${simd[@]}"
make --silent --jobs "$(nproc)" install
