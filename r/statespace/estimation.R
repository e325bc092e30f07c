# Maximum likelihood through dlm: of a model's variances, or of any parameters.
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
    # dlmLL loses the ratio of the shocks to the noise in accuracy, and overflows near 1e16.
    diag(model$V) <- pmax(diag(model$V), 1e-11 * max(model$W))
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

# dlmLL at the parameters `point`. `build` is a Python function that gives a spec, or NULL for
# parameters that it refuses.
loglik_at <- function(build, observed, point) {
  spec <- build(point)
  by_dlm <- function() dlm_path(spec, observed, "likelihood", NULL, innovation_sizes(spec))$loglik
  found <- if (!is.null(spec)) try(suppressWarnings(by_dlm()), silent = TRUE)
  if (is.numeric(found) && is.finite(found)) found else -Inf
}

# dlmMLE is optim() on dlmLL, and stops at the first parameters that give no model. This is the
# same search with a wall there.
maximize_likelihood <- function(build, observed, start, bounds, diffuse) {
  loglik <- function(point) loglik_at(build, observed, point)
  origin <- loglik(start)
  count <- sqrt(sum(!is.na(observed)))
  found <- stats::optim(
    start, function(x) min((origin - loglik(x)) / count, 1e3),
    method = "L-BFGS-B", lower = bounds[1, ], upper = bounds[2, ],
    control = list(factr = 1e4, pgtol = 1e-6, maxit = 500, lmm = 30, ndeps = 1e-3 * pmax(1, abs(start) / 10))
  )
  list(point = found$par, converged = found$convergence == 0, message = found$message)
}

# dlmMLE as a script would call it: on the data as they are, from one start, with its defaults.
plain_mle <- function(build, observed, start, bounds) {
  y <- in_units_of(observed, rep(1, ncol(observed)))
  found <- tryCatch(
    suppressWarnings(dlm::dlmMLE(
      y, start, function(x) with_lags(build(x)), lower = bounds[1, ], upper = bounds[2, ]
    )),
    error = function(condition) list(par = start, convergence = NA, message = conditionMessage(condition))
  )
  list(point = found$par, converged = isTRUE(found$convergence == 0), message = found$message)
}
