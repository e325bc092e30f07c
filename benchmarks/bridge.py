"""What the bridge adds to the same calls inside R.

Much of these calls' time goes to R's garbage collector, and so depends on what that R
has done before. Both sides therefore take turns in one R, which times its own side.
"""

from functools import partial

import numpy as np
from rpy2 import rinterface

import pyvarbridge as pvb
from benchmarks.peers import FULL, PROCESS, A, Q, assert_agree, elapsed

SHORT = FULL[:10_000]
IN_R = """
function(short, A, Q) {
  short <- matrix(short, ncol = 5, dimnames = list(NULL, paste0("y", 1:5)))
  Q <- matrix(Q, 5)
  model <- dlm::dlm(
    m0 = numeric(5), C0 = Q, GG = matrix(A, 5), W = Q, FF = diag(5), V = diag(0.5, 5)
  )
  timed <- function(run) function() {
    start <- Sys.time()
    answer <- run()
    c(as.numeric(Sys.time() - start, units = "secs"), t(answer))
  }
  list(
    timed(function() {
      fit <- vars::VAR(short, p = 2)
      list(coef(fit), resid(fit), vars::roots(fit))
      vars::Bcoef(fit)
    }),
    timed(function() {
      found <- dlm::dlmFilter(short, model)
      dlm::dlmSvd2var(found$U.C, found$D.C)
      dlm::dlmSvd2var(found$U.R, found$D.R)
      -dlm::dlmLL(short, model) - length(short) * log(2 * pi) / 2
    })
  )
}
"""


def in_turns(ours, theirs, turns):
    """Return both sides' seconds, a row for each turn.

    The order is drawn, so that the collector's rhythm cannot fall on one side.
    """
    sides = (lambda: theirs()[0], lambda: elapsed(ours))
    found = np.empty((turns, 2))
    random = np.random.default_rng(0)
    for turn in range(turns):
        for side in random.permutation(2):
            found[turn, side] = sides[side]()
    return found


def main():
    fit = partial(pvb.fit_var, SHORT, lags=2, engine="r")
    run = partial(pvb.filter_var, PROCESS, SHORT, noise=0.5, engine="r")
    cases = [("VAR", fit, fit().params, 300), ("dlmFilter", run, run().loglik, 30)]
    data = [rinterface.FloatSexpVector(one.ravel("F")) for one in (SHORT, A, Q)]
    peers = rinterface.evalr(IN_R)(*data)
    for (name, ours, answer, turns), theirs in zip(cases, peers):
        assert_agree(answer, np.array(theirs())[1:])
        inside, through = 1e3 * np.median(in_turns(ours, theirs, turns), axis=0)
        print(
            f"{name}: {inside:.1f} ms inside R, {through:.1f} ms through the bridge, "
            f"ratio {through / inside:.2f}"
        )


if __name__ == "__main__":
    main()
