# BVAR's hierarchical model in levels, with the Minnesota, sum-of-coefficients and
# single-unit-root priors. Arguments: the data, the output, the lags, and the origins.
suppressMessages(library(BVAR))
given <- commandArgs(TRUE)
values <- as.matrix(read.table(given[1]))
set.seed(1)
found <- lapply(as.integer(given[-(1:3)]), function(rows) {
  seen <- values[seq_len(rows), ]
  # The automatic scales come from arima(), which fails on some trending series.
  scales <- bv_psi(mode = apply(diff(seen), 2, sd))
  # Below 0.01, these two priors can make its equations singular.
  priors <- bv_priors(
    mn = bv_mn(psi = scales), soc = bv_soc(min = 0.01), sur = bv_sur(min = 0.01)
  )
  fit <- bvar(
    seen, as.integer(given[3]), n_draw = 2000, n_burn = 1000, priors = priors,
    mh = bv_mh(adjust_acc = TRUE), verbose = FALSE
  )
  apply(predict(fit, horizon = 4)$fcast, 2:3, quantile, c(0.5, 0.1, 0.9))
})
writeLines(format(unlist(found), digits = 15), given[2])
