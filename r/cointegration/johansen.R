# Johansen's tests and the levels model through urca.

# `spec` is as in var/estimation.R. Its lags are those of the VAR in levels, which ca.jo calls K.
scaled_johansen <- function(spec, units, restricted, type = "trace") {
  given <- vars_arguments(spec, units)
  urca::ca.jo(
    given$y, type, restricted, spec$lags, "transitory", given$season, given$exogen
  )
}

johansen <- function(spec, restricted) {
  units <- series_units(spec$values)
  k <- length(units)
  tests <- lapply(c(trace = "trace", eigen = "eigen"), function(type) {
    scaled_johansen(spec, units, restricted, type)
  })
  # ca.jo lists rank 0 last. Each vector begins with 1, in any units.
  found <- tests$trace
  c(
    lapply(tests, function(test) cbind(test@teststat, test@cval)[k:1, ]),
    list(
      eigenvalues = found@lambda[1:k],
      beta = found@V[, 1:k] * units[1] / c(units, 1)[seq_len(nrow(found@V))],
      alpha = found@W[, 1:k] * units / units[1]
    )
  )
}

levels_var <- function(spec, restricted, rank) {
  units <- series_units(spec$values)
  model <- vars::vec2var(scaled_johansen(spec, units, restricted), rank)
  list(
    lags = do.call(cbind, model$A) * outer(units, rep(units, spec$lags), "/"),
    residuals = sweep(model$resid, 2, units, "*")
  )
}
