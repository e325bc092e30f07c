# The measurement noise of a fitted VAR, by dlmMLE.

# dlm needs some noise. A share this small stands for none.
LEAST_NOISE <- 1e-7

# Sigma and a diagonal noise, with the coefficients of the first `rows` rows held fixed.
# The parameters are each noise's share of its residual's variance given the others, and then
# the Cholesky factor of sigma in units where the residuals are white.
noise_by_likelihood <- function(data, rows) {
  model <- model_of(data, rows)
  spec <- spec_of(data, rows)
  k <- model$k
  upper <- upper.tri(model$sigma, diag = TRUE)
  factor_at <- function(x) replace(0 * model$sigma, upper, x[-(1:k)])
  basis <- t(chol(model$sigma))
  measured <- 1 / sqrt(diag(chol2inv(t(basis))))
  white <- in_units(updated_spec(model, spec), basis / SHOCK, measured / SHOCK)
  blank <- stacked_dlm(white, newest_first(white$prior_mean), rep(list(diag(k)), model$p))
  spread <- forwardsolve(basis, diag(measured))
  build <- function(x) {
    blank$V <- diag(x[1:k]) * SHOCK^2
    blank$W[1:k, 1:k] <- crossprod(factor_at(x)) * SHOCK^2
    blank$C0[model$lagged, model$lagged] <- diag(model$p) %x% (spread %*% blank$V %*% t(spread))
    blank
  }
  observed <- in_units_of(observed_rows(spec), measured / SHOCK)
  diagonal <- diag(k)[upper] == 1
  search_from <- function(start) dlm::dlmMLE(
    observed, start, build,
    lower = c(rep(LEAST_NOISE, k), ifelse(diagonal, 1e-3, -Inf)),
    control = list(
      fnscale = nrow(observed), factr = 100, pgtol = 1e-6, maxit = 1000, lmm = 30,
      ndeps = rep(1e-4, k + sum(upper))
    )
  )
  # L-BFGS-B can stall beside a bound. A second run forgets the curvature that misled it.
  found <- search_from(search_from(c(rep(0.05, k), 0.95 * diagonal))$par)
  shares <- ifelse(found$par[1:k] > LEAST_NOISE, found$par[1:k], 0)
  model$sigma <- basis %*% crossprod(factor_at(found$par)) %*% t(basis)
  model$noise <- diag(shares * measured^2)
  list(
    noise = diag(model$noise), sigma = model$sigma,
    loglik = filter_path(updated_spec(model, spec), observed_rows(spec))$loglik
  )
}
