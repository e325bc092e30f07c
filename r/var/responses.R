# Impulse responses and variance decompositions through vars.

# `responses` are (steps + 1, response, impulse).
in_own_units <- function(responses, units, orthogonal) {
  sweep(responses, c(2, 3), outer(units, if (orthogonal) units^0 else units, "/"), "*")
}

irf <- function(spec, request) {
  units <- series_units(spec$values)
  found <- vars::irf(
    scaled_fit(spec, units),
    n.ahead = request$steps, ortho = request$orthogonal, cumulative = request$cumulative,
    boot = FALSE
  )
  in_own_units(simplify2array(found$irf), units, request$orthogonal)
}

# vars::irf(boot = TRUE) takes no rows from outside, and returns only at the end. The next
# three functions take its steps one at a time, and the tests hold them to its bands.

resampled_rows <- function(rows, runs, state) {
  users <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
    if (!is.null(users)) assign(".Random.seed", users, globalenv())
  })
  set.seed(state[1], "Mersenne-Twister", "Inversion", "Rejection")
  if (length(state) > 1) assign(".Random.seed", as.integer(state), globalenv())
  picks <- matrix(sample.int(rows, rows * runs, replace = TRUE) - 1, runs, byrow = TRUE)
  list(picks, get(".Random.seed", globalenv()))
}

bootstrap_irf <- function(spec, request, picks) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  p <- fit$p
  errors <- scale(stats::residuals(fit), scale = FALSE)
  slopes <- do.call(cbind, vars::Acoef(fit))
  past <- as.matrix(fit$datamat[fit$K + seq_len(fit$K * p)])
  pushes <- stats::fitted(fit) - past %*% t(slopes)
  time_first(lapply(seq_len(nrow(picks)), function(run) {
    path <- t(rbind(fit$y[1:p, ], pushes + errors[picks[run, ] + 1, ]))
    for (t in p + seq_len(fit$obs)) path[, t] <- path[, t] + slopes %*% c(path[, t - 1:p])
    spec$values <- t(path)
    again <- scaled_fit(spec, units^0)
    found <- (if (request$orthogonal) vars::Psi else vars::Phi)(again, nstep = request$steps)
    in_own_units(aperm(found, c(3, 1, 2)), units, request$orthogonal)
  }))
}

percentile_bands <- function(draws, level, cumulative) {
  for (step in seq_len(cumulative * (dim(draws)[2] - 1))) {
    draws[, step + 1, , ] <- draws[, step + 1, , ] + draws[, step, , ]
  }
  bounds <- apply(draws, 2:4, stats::quantile, (1 + c(-level, level)) / 2, names = FALSE)
  list(bounds[1, , , ], bounds[2, , , ])
}

fevd <- function(spec, steps) {
  found <- vars::fevd(scaled_fit(spec), n.ahead = max(2, steps))
  aperm(simplify2array(unclass(found)), c(1, 3, 2))[seq_len(steps), , , drop = FALSE]
}
