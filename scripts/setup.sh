#!/usr/bin/env bash
# Leave a working .venv in the checkout, with R and its packages where they can be had.
# Each step first looks whether there is anything to do, so a second run is quick.
#
#   PYTHON  the interpreter to build .venv from when packages come from PyPI
#
# With the argument "testing", it installs only what some tests need and users do not:
# Chromium, LaTeX, and the R packages whose numbers we give without depending on them.
# With "system", it installs only Debian's packages, so that the rest needs no root.
set -euo pipefail
cd "$(dirname "$0")/.."

readonly VENV=.venv
readonly STAMP=$VENV/.pyvarbridge-setup
readonly DEBIAN_PYTHON=/usr/bin/python3
readonly DEBIAN_PACKAGES=(
  python3-{venv,pip,setuptools,wheel}
  python3-{click,filelock,jinja2,matplotlib,numba,numpy,openpyxl,pandas,rich,scipy}
  python3-{distributed,statsmodels,threadpoolctl,xlrd}
  python3-{flake8,hypothesis,isort,mypy,pytest,pytest-xdist} black
  python3-{ipykernel,nbclient,selenium}
  python3-{sphinx,myst-parser} furo
  libopenblas0-pthread
)

say() { printf 'setup: %s\n' "$*"; }
have() { command -v "$1" >/dev/null; }
pip() { "$VENV/bin/python" -m pip --disable-pip-version-check "$@"; }

as_root() {
  if [ "$(id -u)" = 0 ]; then
    "$@"
  elif have sudo && [ -t 0 ]; then
    sudo "$@"
  else
    have sudo && sudo -n "$@"
  fi
}

# Install those of the Debian packages that are missing. Fails where there is no apt.
apt_install() {
  have apt-get || return 1
  local package missing=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} = 0 ] && return
  say "installing with apt: ${missing[*]}"
  as_root apt-get update -qq || true
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null && return
  say "apt did not install them. To try by hand: sudo apt-get install ${missing[*]}"
  return 1
}

r_version() { Rscript --vanilla -e 'cat(as.character(getRversion()))' 2>/dev/null; }

setup_r() {
  if ! have Rscript; then
    say "R is not installed"
    apt_install r-base-core r-recommended || true
  fi
  if r_version >/dev/null; then
    say "found R $(r_version)"
  else
    say "carrying on without R"
  fi
}

find_python() {
  local python
  for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$python"
      return
    fi
  done
  return 1
}

from_pypi() {
  local python
  python=$(find_python) || { say "found no Python 3.11 or later" && return 1; }
  if ! "$python" -m venv --clear "$VENV" >/dev/null 2>&1; then
    apt_install python3-venv && "$python" -m venv --clear "$VENV" || return 1
  fi
  if ! pip index versions --retries 0 --timeout 15 numpy >/dev/null 2>&1; then
    say "PyPI does not answer"
    return 1
  fi
  say "installing Python packages from PyPI"
  pip install --quiet --editable '.[dev]' || return 1
  r_version >/dev/null || return 0
  # rpy2 is compiled against R, and R's own BLAS is slow without OpenBLAS.
  apt_install r-base-dev python3-dev libffi-dev libtirpc-dev libopenblas0-pthread || true
  local rpy2
  rpy2=$("$VENV/bin/python" -c 'import sys
from pyvarbridge.bridge.remedies import rpy2_requirement
print(rpy2_requirement(sys.argv[1]))' "$(r_version)")
  say "installing $rpy2, which suits R $(r_version)"
  pip install --quiet "$rpy2" || say "rpy2 did not install; carrying on without it"
}

from_debian() {
  have apt-get || return 1
  say "taking Python packages from Debian, through $DEBIAN_PYTHON"
  apt_install "${DEBIAN_PACKAGES[@]}" || return 1
  if r_version >/dev/null; then
    apt_install python3-rpy2 r-cran-jsonlite || say "carrying on without rpy2"
  fi
  "$DEBIAN_PYTHON" -m venv --clear --system-site-packages "$VENV" &&
    pip install --quiet --no-index --no-deps --no-build-isolation --editable .
}

# .venv depends on these files, on R's version, and on where the checkout is.
fingerprint() { { cat pyproject.toml scripts/setup.sh; r_version || true; pwd; } | cksum; }

setup_python() {
  if [ "$(cat "$STAMP" 2>/dev/null)" = "$(fingerprint)" ] &&
    "$VENV/bin/pyvarbridge" --version >/dev/null 2>&1; then
    say "$VENV is up to date"
  elif from_pypi || from_debian; then
    fingerprint >"$STAMP"
  else
    say "the Python packages could be had neither from PyPI nor from Debian."
    say "Check the network, or set PYTHON to a Python 3.11 or later with venv."
    exit 1
  fi
}

setup_r_packages() {
  if "$VENV/bin/pyvarbridge" doctor >/dev/null; then
    say "R, vars, urca and dlm are ready"
    return
  fi
  if r_version >/dev/null; then
    say "installing the R packages that are missing"
    # CRAN's packages are built from source on Linux.
    apt_install r-base-dev r-recommended || true
  fi
  # R's compiler prints thousands of lines. Show only each package as it is done.
  local log=$VENV/r-install.log
  say "R's output goes to $log"
  if "$VENV/bin/pyvarbridge" doctor --install 2>&1 | tee "$log" |
    while read -r line; do
      case $line in "* DONE ("*) line=${line#*(} && say "installed ${line%)*}" ;; esac
    done; then
    say "R, vars, urca and dlm are ready"
  else
    tail -n 15 "$log"
    say "carrying on with the native engine: results will say 'not checked against R'"
  fi
}

compile_filters() {
  # pip does this for an ordinary install, but not for a checkout.
  "$VENV/bin/python" -m compileall -q pyvarbridge
  local stamp=$VENV/.pyvarbridge-kernels now
  now=$(cat pyvarbridge/filters/kernels/*.py | cksum)
  [ "$(cat "$stamp" 2>/dev/null)" = "$now" ] && return
  say "compiling the filters, which takes about half a minute"
  "$VENV/bin/python" -m pyvarbridge.workflow.warm_up && echo "$now" >"$stamp"
}

if [ "${1:-}" = testing ]; then
  apt_install chromium{,-driver,-sandbox} git texlive-latex-base r-cran-{dplyr,forecast,lubridate,readr,tidyr,tseries,xts}
  exit
elif [ "${1:-}" = system ]; then
  apt_install "${DEBIAN_PACKAGES[@]}" r-base-{core,dev} r-recommended python3-rpy2 r-cran-jsonlite
  exit
fi

setup_r
setup_python
setup_r_packages
compile_filters
