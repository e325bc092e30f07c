# Impulse responses and variance decompositions through vars.

# `responses` are (steps + 1, response, impulse).
in_own_units <- function(responses, units, orthogonal) {
  sweep(responses, c(2, 3), outer(units, if (orthogonal) units^0 else units, "/"), "*")
}

impulse_responses <- function(spec, steps, orthogonal, cumulative) {
  units <- series_units(spec$values)
  found <- vars::irf(
    scaled_fit(spec, units),
    n.ahead = steps, ortho = orthogonal, cumulative = cumulative, boot = FALSE
  )
  in_own_units(simplify2array(found$irf), units, orthogonal)
}

# irf() returns only quantiles, and only at the end. So this draws as irf() does, which
# the tests hold, and fits each draw with VAR(). `state` is a seed, or what the last call
# gave.
bootstrap <- function(spec, steps, orthogonal, cumulative, runs, state) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  users <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
    if (!is.null(users)) assign(".Random.seed", users, globalenv())
  })
  set.seed(state[1], "Mersenne-Twister", "Inversion", "Rejection")
  if (length(state) > 1) assign(".Random.seed", as.integer(state), globalenv())
  p <- fit$p
  errors <- scale(stats::residuals(fit), scale = FALSE)
  slopes <- do.call(cbind, vars::Acoef(fit))
  past <- as.matrix(fit$datamat[fit$K + seq_len(fit$K * p)])
  pushes <- stats::fitted(fit) - past %*% t(slopes)
  draws <- lapply(seq_len(runs), function(run) {
    path <- t(rbind(fit$y[1:p, ], pushes + errors[sample.int(fit$obs, replace = TRUE), ]))
    for (t in p + seq_len(fit$obs)) path[, t] <- path[, t] + slopes %*% c(path[, t - 1:p])
    spec$values <- t(path)
    again <- scaled_fit(spec, units^0)
    found <- (if (orthogonal) vars::Psi else vars::Phi)(again, nstep = steps)
    found <- aperm(found, c(3, 1, 2))
    if (cumulative) found <- apply(found, c(2, 3), cumsum)
    in_own_units(found, units, orthogonal)
  })
  list(draws = draws, state = get(".Random.seed", globalenv()))
}

variance_shares <- function(spec, steps) {
  found <- vars::fevd(scaled_fit(spec), n.ahead = max(2, steps))
  aperm(simplify2array(unclass(found)), c(1, 3, 2))[seq_len(steps), , , drop = FALSE]
}
