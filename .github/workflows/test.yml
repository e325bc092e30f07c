name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      OPENBLAS_NUM_THREADS: "1"
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: r-lib/actions/setup-r@v2
        with:
          r-version: release
          use-public-rspm: true
      - name: Install what rpy2 links against
        if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y libtirpc-dev libdeflate-dev libzstd-dev
      - name: Install from PyPI
        run: python -m pip install --editable ".[r,dev]"
      # This fails if R is not usable, so the tests that need R cannot all be skipped.
      - name: Install from CRAN
        run: pyvarbridge doctor --install
      - name: Install the R packages that only tests need
        run: Rscript r/install.R tseries forecast jsonlite dplyr lubridate readr tidyr xts
      - name: Test
        run: python -m pytest -n auto
