"""Port the scripts that come with vars and dlm, from where R installed them."""

import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import pyvarbridge as pvb

# Chapter 2 simulates its data with dse1, which CRAN no longer has. This stands in.
STAND_IN = """
library <- function(name) {
  if (substitute(name) != "dse1") eval(substitute(base::library(name)))
}
ARMA <- function(A, B, TREND = 0) list(A = A, B = B, trend = TREND)
simulate <- function(model, sampleT, ...) {
  y <- matrix(0, sampleT + 2, 2)
  for (t in 2 + 1:sampleT) {
    past <- model$A[2, , ] %*% y[t - 1, ] + model$A[3, , ] %*% y[t - 2, ]
    y[t, ] <- solve(model$A[1, , ], model$trend + model$B %*% rnorm(2) - past)
  }
  list(output = y[-(1:2), ])
}
"""


def installed(package, path):
    code = f'cat(system.file("{path}", package = "{package}"))'
    return Path(subprocess.check_output(["Rscript", "-e", code], text=True))


def scripts():
    """Each chapter's scripts in order, since most build on the one before."""
    chapters = {}
    paths = installed("vars", "book-ex").glob("Rcode-*.R")
    for path in sorted(paths, key=lambda x: list(map(int, x.stem.split("-")[1:]))):
        chapters.setdefault(f"chapter{path.stem.split('-')[1]}", []).append(path)
    return chapters | {"vignette": [installed("dlm", "doc/dlm.R")]}


def port_together(name, paths, folder):
    """A script that fails, for a package that is gone, does not stop the next."""
    lines = [f'try(source("{path.as_posix()}", print.eval = TRUE))' for path in paths]
    driver = folder / f"{name}.R"
    driver.write_text(
        "\n".join(["set.seed(1)", STAND_IN * (name == "chapter2"), *lines])
    )
    return pvb.port(driver, folder / "ported")


def main():
    total = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for name, paths in scripts().items():
            found = port_together(name, paths, Path(folder))
            failed = Path(found.files["r_output"]).read_text().count("Error in")
            print(f"{name}, {len(paths)} scripts, {failed} stopped:", *found.summary)
            for call in found.calls.itertuples():
                if call.status in ("differs", "not covered"):
                    print(
                        f"  {Path(call.file).name}:{call.line} {call.function}: "
                        f"{call.reason}"
                    )
            total.update(found.counts)
    share = (total["agrees"] + total["random"]) / total.total()
    print(f"{dict(total)}: {share:.1%} agree or are random")


if __name__ == "__main__":
    main()
