#!/usr/bin/env bash
# Usage: system-packages.sh NEED...   where each NEED is one that `present` knows
# Installs those that are missing with apt-get. Where it cannot, it prints the line to type and fails.
set -euo pipefail

python=${PYTHON:-python3}
cxx=${CXX:-c++}

has() { command -v "$1" >/dev/null; }

has_header() {
  local flags=()
  if has brew; then flags=("-I$(brew --prefix)/include"); fi
  echo "#include <$1>" | $cxx ${flags[@]+"${flags[@]}"} -std=c++17 -x c++ -E - >/dev/null 2>&1
}

# Probing for the thing itself, not for a package, honours copies installed in any other way.
present() {
  case $1 in
    compiler) has_header vector ;;
    python) "$python" -c 'import ensurepip, os, sysconfig
os.stat(os.path.join(sysconfig.get_path("include"), "Python.h"))' 2>/dev/null ;;
    fftw) has pkg-config && pkg-config --atleast-version=3.3.6 fftw3 ;;
    doctest) has_header doctest/doctest.h ;;
    benchmark) has_header benchmark/benchmark.h ;;
    mingw) has x86_64-w64-mingw32-g++-posix ;;
    wine) has wine ;;
    aarch64) has aarch64-linux-gnu-g++ && has qemu-aarch64 ;;
    clang) echo '#include <vector>
int main() {}' | clang++ -stdlib=libc++ -x c++ - -o /dev/null 2>/dev/null ;;
    *) echo "system-packages.sh: unknown need '$1'" >&2 && exit 2 ;;
  esac
}

packages() {
  case $1:$2 in
    apt-get:compiler) echo g++ ;;
    apt-get:python) echo python3-dev python3-venv ;;
    apt-get:fftw) echo libfftw3-dev pkg-config ;;
    apt-get:doctest) echo doctest-dev ;;
    apt-get:benchmark) echo libbenchmark-dev ;;
    apt-get:mingw) echo g++-mingw-w64-x86-64-posix ;;
    apt-get:wine) echo wine wine64 ;;
    apt-get:aarch64) echo g++-aarch64-linux-gnu qemu-user ;;
    apt-get:clang) echo clang libc++-dev libc++abi-dev ;;
    dnf:compiler) echo gcc-c++ ;;
    dnf:python) echo python3-devel ;;
    dnf:fftw) echo fftw-devel pkgconf-pkg-config ;;
    dnf:doctest) echo doctest-devel ;;
    dnf:benchmark) echo google-benchmark-devel ;;
    brew:compiler) echo llvm ;;
    brew:benchmark) echo google-benchmark ;;
    pacman:compiler) echo gcc ;;
    *:fftw) echo fftw pkgconf ;;
    *) echo "$2" ;;
  esac
}

give_up() {
  echo "$1" >&2
  if [[ " ${missing[*]} " == *" fftw "* ]]; then
    echo "To do without FFTW, add FFTW=OFF to the make command." >&2
  fi
  exit 1
}

missing=()
for need in "$@"; do present "$need" || missing+=("$need"); done
if ((${#missing[@]} == 0)); then exit 0; fi

manager=none
for candidate in apt-get dnf pacman brew; do
  if has $candidate; then manager=$candidate && break; fi
done
names=()
for need in "${missing[@]}"; do
  read -ra words <<<"$(packages "$manager" "$need")"
  names+=("${words[@]}")
done

advice="System packages are missing. Install them, then run make again:"$'\n   '
case $manager in
  dnf) give_up "$advice sudo dnf install ${names[*]}" ;;
  pacman) give_up "$advice sudo pacman -S ${names[*]}" ;;
  brew) give_up "$advice brew install ${names[*]}" ;;
  none) give_up "$advice ${names[*]} (with their development files)" ;;
esac
advice="$advice sudo apt-get install ${names[*]}"

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
if ((EUID != 0)); then
  has sudo || give_up "$advice"
  # Without a terminal sudo must fail rather than wait for a password.
  if [[ -t 0 ]]; then apt=(sudo "${apt[@]}"); else apt=(sudo -n "${apt[@]}"); fi
fi

echo "Installing missing system packages with apt-get: ${names[*]}" >&2
# One unreachable source fails the update, though the others may hold all that is needed.
"${apt[@]}" update || true
"${apt[@]}" install -y --no-install-recommends "${names[@]}" >/dev/null || give_up "$advice"
for need in "${missing[@]}"; do
  present "$need" || give_up "Installed ${names[*]}, but '$need' is still not found (PYTHON=$python, CXX=$cxx)."
done
