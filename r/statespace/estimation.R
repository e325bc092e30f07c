# A model's variances by maximum likelihood, through dlm.
#
# A `search` has the fields of VarianceSearch in pyvarbridge/core/records.py.

# The data and a build function for dlmMLE, in units where each free variance is exp(x).
variance_problem <- function(spec, observed, search) {
  k <- ncol(spec$state_cov)
  free <- search$free + 1
  sizes <- c(diag(colMeans(spec$state_cov)), diag(colMeans(spec$noise)))
  sizes[free] <- search$scale
  units <- sqrt(ifelse(sizes > 0, sizes, max(sizes)))
  spec <- in_units(spec, diag(units[1:k], k), units[-(1:k)])
  model <- stacked_dlm(spec, as.vector(spec$prior_mean), list(spec$prior_cov))
  build <- function(x) {
    diag(model$W)[free[free <= k]] <- exp(x[free <= k])
    diag(model$V)[free[free > k] - k] <- exp(x[free > k])
    model
  }
  list(y = in_units_of(observed, units[-(1:k)]), build = build)
}

estimate_variances <- function(spec, observed, search) {
  problem <- variance_problem(spec, observed, search)
  steps <- rep(0.01, length(search$start))
  found <- dlm::dlmMLE(
    problem$y, search$start, problem$build,
    lower = search$bounds[1], upper = search$bounds[2],
    control = list(factr = 1e5, pgtol = 1e-6, maxit = 500, ndeps = steps)
  )
  list(point = found$par, converged = found$convergence == 0, message = found$message)
}

# dlm cannot take a noise of zero, so the lower bound stands in for one.
variance_loglik <- function(spec, observed, search, point) {
  problem <- variance_problem(spec, observed, search)
  -dlm::dlmLL(problem$y, problem$build(pmax(point, search$bounds[1])))
}
