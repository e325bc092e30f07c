# Forecasts through vars, in the data's own units.

forecast <- function(spec, request) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  steps <- nrow(request$exog)
  future <- exogenous(spec, request$exog, nrow(spec$values) + seq_len(steps))
  predicted <- stats::predict(fit, n.ahead = steps, ci = 0.95, dumvar = future)$fcst
  column <- function(name) {
    matrix(vapply(predicted, function(table) table[, name], numeric(steps)), steps)
  }
  point <- sweep(column("fcst"), 2, units, "*")
  deviation <- column("CI") / stats::qnorm(0.975)
  if (any(request$transform$diff > 0)) {
    point <- undo_differences(point, request$history, request$transform)
    deviation <- cumulated_deviation(fit, steps, rep_len(request$transform$diff, fit$K))
  }
  normal_path(point, sweep(deviation, 2, units, "*"), request$levels, request$transform$log)
}

# The bounds get a first axis for `levels`.
normal_path <- function(point, deviation, levels, log) {
  margin <- outer(stats::qnorm((1 + levels) / 2), deviation)
  centre <- outer(rep(1, length(levels)), point)
  paths <- list(mean = point, lower = centre - margin, upper = centre + margin)
  lapply(paths, on_series, f = exp, which = log)
}

# The forecast error of an undifferenced series sums the cumulated responses to shocks.
cumulated_deviation <- function(fit, steps, orders) {
  responses <- vars::Phi(fit, nstep = steps)
  for (pass in seq_len(max(orders))) {
    summed <- aperm(apply(responses, c(1, 2), cumsum), c(2, 3, 1))
    responses[orders >= pass, , ] <- summed[orders >= pass, , ]
  }
  residuals <- stats::residuals(fit)
  own <- if (!is.null(fit$restrictions)) fit$obs - rowSums(fit$restrictions)
  sigma <- crossprod(residuals) / if (is.null(own)) shock_divisor(fit) else own
  added <- apply(responses, 3, function(phi) diag(phi %*% sigma %*% t(phi)))
  sqrt(apply(added, 1, cumsum))[seq_len(steps), , drop = FALSE]
}
