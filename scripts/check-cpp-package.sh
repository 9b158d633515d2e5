#!/usr/bin/env bash
# Usage: check-cpp-package.sh BUILD
# Installs the library from the CMake tree BUILD, then builds and runs examples/cpp against it.
set -euo pipefail

example=$(dirname "$0")/../examples/cpp
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cmake --install "$1" --component cpp --prefix "$scratch/staged" >/dev/null
# Packagers install in one place for use in another.
mv "$scratch/staged" "$scratch/prefix"
cmake -S "$example" -B "$scratch/build" -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix" >/dev/null
cmake --build "$scratch/build" -- --quiet
"$scratch/build/hedge_slice" | diff "$example/expected.txt" -
echo "examples/cpp builds against the installed package and prints what it should"
