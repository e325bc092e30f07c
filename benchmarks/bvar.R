# BVAR's hierarchical model in levels, with the Minnesota, sum-of-coefficients and
# single-unit-root priors. Arguments: the data, the output, the lags, and the origins.
suppressMessages(library(BVAR))
given <- commandArgs(TRUE)
values <- as.matrix(read.table(given[1]))
lags <- as.integer(given[3])

# One future from one draw. predict() gives bands that depend on the data's units, and
# that would flatter us.
future <- function(seen, beta, sigma) {
  past <- tail(seen, lags)[lags:1, ]
  for (step in 1:4) {
    row <- c(1, t(past[1:lags, ])) %*% beta + rnorm(ncol(seen)) %*% chol(sigma)
    past <- rbind(row, past)
  }
  past[4:1, ]
}

set.seed(1)
found <- lapply(as.integer(given[-(1:3)]), function(rows) {
  # In units of each series' usual change, the prior's scales are all 1.
  units <- apply(diff(values[seq_len(rows), ]), 2, sd)
  seen <- t(t(values[seq_len(rows), ]) / units)
  # Below 0.01, the last two priors can make its equations singular.
  priors <- bv_priors(
    mn = bv_mn(psi = bv_psi(mode = rep(1, ncol(seen)))),
    soc = bv_soc(min = 0.01), sur = bv_sur(min = 0.01)
  )
  fit <- bvar(
    seen, lags, n_draw = 3000, n_burn = 1000, priors = priors,
    mh = bv_mh(adjust_acc = TRUE), verbose = FALSE
  )
  futures <- sapply(
    1:2000, function(n) future(seen, fit$beta[n, , ], fit$sigma[n, , ]), simplify = "array"
  )
  sweep(apply(futures, 1:2, quantile, c(0.5, 0.1, 0.9)), 3, units, "*")
})
writeLines(format(unlist(found), digits = 15), given[2])
