#!/usr/bin/env bash
# Usage: build-wheel.sh PYTHON FFTW DIST
# Builds an sdist and from it a manylinux_2_28 wheel for PYTHON, and puts them in DIST once the wheel has
# passed its check. The `python` on the path must have build, auditwheel and patchelf.
set -euo pipefail
cd "$(dirname "$0")/.."

python=$1 fftw=$2 dist=$3
if [[ $(uname -s) != Linux ]]; then
  echo "auditwheel repairs Linux wheels only; on other systems use cibuildwheel." >&2 && exit 1
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python -m build --sdist --outdir "$scratch/out" . >/dev/null
echo "Building a wheel from the sdist, which takes a few minutes"
"$python" -m venv "$scratch/venv"
"$scratch/venv/bin/pip" --disable-pip-version-check --quiet wheel --no-deps \
  --wheel-dir "$scratch/plain" --config-settings build-dir=build/wheel \
  --config-settings cmake.define.BNSLRM_MANYLINUX=ON \
  --config-settings cmake.define.BNSLRM_FFTW="$fftw" "$scratch"/out/*.tar.gz
# This fails if any symbol is too new for the platform.
auditwheel repair --plat "manylinux_2_28_$(uname -m)" --wheel-dir "$scratch/out" "$scratch"/plain/*.whl

flags=()
if [[ $fftw == OFF ]]; then flags=(--without-fftw); fi
"$python" scripts/check_wheel.py ${flags[@]+"${flags[@]}"} "$scratch"/out/*.whl
bash scripts/check-old-glibc.sh "$python" "$scratch"/out/*.whl

mkdir -p "$dist"
for file in "$scratch"/out/*; do
  mv "$file" "$dist"
  echo "Built $dist/${file##*/}"
done
