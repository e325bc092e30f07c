# Impulse responses and variance decompositions through vars.

# `responses` are (steps + 1, response, impulse).
in_own_units <- function(responses, units, orthogonal) {
  sweep(responses, c(2, 3), outer(units, if (orthogonal) units^0 else units, "/"), "*")
}

irf <- function(spec, request) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  structure <- shocks_of(fit, units, request)
  if (!is.null(structure)) {
    found <- structural_responses(fit, structure, units, request$steps)
    return(if (request$cumulative) apply(found, 2:3, cumsum) else found)
  }
  found <- vars::irf(
    fit,
    n.ahead = request$steps, ortho = request$orthogonal, cumulative = request$cumulative,
    boot = FALSE
  )
  in_own_units(simplify2array(found$irf), units, request$orthogonal)
}

# The structure of the shocks, or NULL if vars can find them by itself. Psi() takes the Cholesky
# factor of the residuals' cross-products. If they are nearly collinear, that loses twice the digits
# of their QR decomposition, or fails.
shocks_of <- function(fit, units, request) {
  if (!is.null(request$structure) || !request$orthogonal || condition_number(stats::residuals(fit)) < 100) {
    return(request$structure)
  }
  root <- triangle(stats::residuals(fit)) / sqrt(shock_divisor(fit))
  list(A = diag(fit$K), B = t(root * sign(diag(root))) * units)
}

structural_responses <- function(fit, structure, units, steps) {
  impact <- impact_of(structure) / units
  found <- apply(vars::Phi(fit, nstep = steps), 3, `%*%`, impact)
  in_own_units(aperm(array(found, c(fit$K, fit$K, steps + 1)), c(3, 1, 2)), units, TRUE)
}

# vars::irf(boot = TRUE) takes no rows from outside, and returns only at the end. The next
# functions take its steps one at a time, and the tests hold them to its bands.

# Apply `f` to the spec of each resample, which is in the data's own units.
each_resample <- function(spec, picks, f) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  p <- fit$p
  lagged <- seq_len(fit$K * p)
  errors <- scale(stats::residuals(fit), scale = FALSE)
  params <- coefficients_of(fit)
  slopes <- params[, lagged]
  pushes <- regressors_of(fit)[, -lagged, drop = FALSE] %*% t(params[, -lagged, drop = FALSE])
  spec$keep <- NULL # As in vars, a resample is fitted without the zeros.
  time_first(lapply(seq_len(nrow(picks)), function(run) {
    path <- t(rbind(fit$y[1:p, ], pushes + errors[picks[run, ] + 1, ]))
    for (t in p + seq_len(fit$obs)) path[, t] <- path[, t] + slopes %*% c(path[, t - 1:p])
    spec$values <- t(path * units)
    f(spec, units)
  }))
}

bootstrap_irf <- function(spec, request, picks) {
  each_resample(spec, picks, function(spec, units) {
    fit <- scaled_fit(spec, units)
    if (!is.null(request$structure)) {
      return(structural_responses(fit, restructured(spec, request$structure), units, request$steps))
    }
    shocks <- shocks_of(fit, units, request)
    if (!is.null(shocks)) {
      return(structural_responses(fit, shocks, units, request$steps))
    }
    found <- (if (request$orthogonal) vars::Psi else vars::Phi)(fit, nstep = request$steps)
    in_own_units(aperm(found, c(3, 1, 2)), units, request$orthogonal)
  })
}

bootstrap_effects <- function(spec, structure, picks) {
  each_resample(spec, picks, function(spec, units) effects(spec, restructured(spec, structure)))
}

percentile_bands <- function(draws, level, cumulative) {
  for (step in seq_len(cumulative * (dim(draws)[2] - 1))) {
    draws[, step + 1, , ] <- draws[, step + 1, , ] + draws[, step, , ]
  }
  bounds <- apply(draws, 2:4, stats::quantile, (1 + c(-level, level)) / 2, names = FALSE)
  list(bounds[1, , , ], bounds[2, , , ])
}

fevd <- function(spec, steps, structure) {
  units <- series_units(spec$values)
  structure <- shocks_of(scaled_fit(spec, units), units, list(structure = structure, orthogonal = TRUE))
  if (is.null(structure)) {
    found <- vars::fevd(scaled_fit(spec), n.ahead = max(2, steps))
    parts <- aperm(simplify2array(unclass(found)), c(1, 3, 2))
  } else {
    responses <- irf(spec, list(steps = steps, cumulative = FALSE, structure = structure))
    parts <- apply(responses^2, 2:3, cumsum)
  }
  # For a restricted VAR, vars' own shares add up to more than 1.
  if (!is.null(structure) || !is.null(spec$keep)) parts <- parts / c(apply(parts, 1:2, sum))
  parts[seq_len(steps), , , drop = FALSE]
}
