# shellcheck shell=bash
# Shared by the scripts: installs what is missing, and builds. Leaves the project's root current.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

build_dir=${REDIST_BUILD_DIR:-build}
jobs=$(getconf _NPROCESSORS_ONLN)

packages=(
  g++ gfortran make cmake ninja-build ccache pkg-config
  libopenmpi-dev openmpi-bin
  libhwy-dev libfmt-dev libtomlplusplus-dev zlib1g-dev
  libz3-dev libboost-program-options-dev nlohmann-json3-dev
  libgtest-dev librapidcheck-dev libscalapack-openmpi-dev scalapack-mpi-test
  libopenblas-dev libopenblas0-openmp
  libfftw3-dev libfftw3-mpi-dev libgraphblas-dev libbenchmark-dev
  python3 python3-dev python3-venv python3-numpy python3-scipy python3-networkx git dpkg-dev file
)

# install_packages NAME...
install_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu. If the build fails, install your system's versions of:" >&2
    echo "  $*" >&2
    return
  fi
  local name missing=() as_root=()
  for name in "$@"; do
    if [[ $(dpkg-query -W -f='${db:Status-Status}\n' "$name" 2>/dev/null) != installed* ]]; then
      missing+=("$name")
    fi
  done
  ((${#missing[@]} > 0)) || return 0

  echo "Installing missing packages: ${missing[*]}" >&2
  if (($(id -u) != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "error: that needs root, and there is no sudo. As root, run:" >&2
      echo "  apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq >&2 || echo "Going on with the package lists as they are." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# configure FOLDER [OPTION...]. A new folder gets Ninja and ccache, if they are there.
configure() {
  if command -v ninja >/dev/null; then export CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja}; fi
  if command -v ccache >/dev/null && [[ -w ${CCACHE_DIR:-${HOME:-}} ]]; then
    export CMAKE_C_COMPILER_LAUNCHER=ccache CMAKE_CXX_COMPILER_LAUNCHER=ccache
    # Clones in other folders then share the cache.
    export CCACHE_BASEDIR=${CCACHE_BASEDIR:-$PWD}
  fi
  # Most of the compiler's time goes into the standard headers, so it takes several sources at once.
  cmake -S . -B "$1" --log-level=WARNING -DCMAKE_UNITY_BUILD=ON "${@:2}" >&2
}

venv=$build_dir/venv
[[ $venv == /* ]] || venv=$PWD/$venv
with_python=(-DREDIST_BUILD_PYTHON=ON "-DPython_EXECUTABLE=$venv/bin/python")

# The Python package's needs and the Python checks, from PyPI.
make_venv() {
  ! cmp -s python/requirements.txt "$venv/requirements.txt" || return 0
  local python=/usr/bin/python3
  [[ -x $python ]] || python=python3
  "$python" -m venv "$venv" >&2
  "$venv/bin/pip" install --quiet --disable-pip-version-check -r python/requirements.txt >&2
  cp python/requirements.txt "$venv"
}

# set_up [TARGET...]: builds these targets, or all. Only all and _core need Python's environment.
set_up() {
  install_packages "${packages[@]}"
  if [[ " ${*:-all} " =~ \ (all|_core)\  ]]; then
    make_venv
    configure "$build_dir" "${with_python[@]}"
  else
    configure "$build_dir"
  fi
  cmake --build "$build_dir" --parallel "$jobs" ${1:+--target "$@"} >&2
}
