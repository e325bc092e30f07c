# The measurement noise of a fitted VAR, by dlmMLE.
#
# With the coefficients fixed, the residuals are u[t] + e[t] - A1 e[t-1] - ... - Ap e[t-p], for
# shocks u and noise e. dlm gets that form, which has the same likelihood as the updated VAR: its
# states are the last p + 1 noises, each in units of its own deviation, and its V is sigma. So it
# never inverts the noise, and keeps its digits where that is zero or the series are collinear.

# Sigma and a diagonal noise, with the coefficients of the first `rows` rows held fixed.
#
# If dlmMLE ends lower than the `shown` sigma and noise stand, it runs again from those.
# `shortfall` is then the log-likelihood that its own search missed.
noise_by_likelihood <- function(data, rows, shown) {
  model <- model_of(data, rows)
  spec <- spec_of(data, rows)
  problem <- noise_problem(model, spec)
  k <- model$k
  diagonal <- problem$diagonal
  search_from <- function(start) dlm::dlmMLE(
    problem$errors, start, problem$build,
    lower = c(rep(0, k), ifelse(diagonal, 1e-3, -Inf)),
    control = list(
      fnscale = nrow(problem$errors), factr = 10, pgtol = 1e-8, maxit = 1000, lmm = 30,
      ndeps = rep(1e-5, length(start))
    )
  )
  # L-BFGS-B can stall beside a bound. A second run forgets the curvature that misled it.
  found <- search_from(search_from(c(rep(0.05, k), 0.95 * diagonal))$par)
  there <- problem$point_of(shown)
  shortfall <- found$value - dlm::dlmLL(problem$errors, problem$build(there))
  if (shortfall > 0) found <- search_from(there)
  loglik <- -found$value - length(problem$errors) * log(2 * pi) / 2 - nrow(problem$errors) * problem$log_det
  c(problem$covariances_at(found$par), list(loglik = loglik, shortfall = shortfall))
}

# The whitened residuals, and the dlm at a point. A point holds each noise, as a share of the
# largest that the residuals have room for, and then the Cholesky factor of the whitened sigma.
noise_problem <- function(model, spec) {
  k <- model$k
  size <- k * (model$p + 1)
  residuals <- observed_rows(spec) - model$regressors %*% t(model$params)
  basis <- t(chol(model$sigma))
  loadings <- forwardsolve(basis, cbind(diag(k), -model$params[, model$lagged]))
  room <- 1 / rowSums(matrix(colSums(loadings^2), k))
  upper <- upper.tri(model$sigma, diag = TRUE)
  white_sigma <- function(point) crossprod(replace(0 * model$sigma, upper, point[-(1:k)]))
  noise_at <- function(point) pmax(point[1:k], 0) * room
  blank <- list(
    m0 = numeric(size), C0 = diag(size), GG = rbind(matrix(0, k, size), diag(1, size - k, size)),
    W = diag(rep(1:0, c(k, size - k))), FF = loadings, V = diag(k)
  )
  build <- function(point) {
    blank$FF <- loadings * rep(sqrt(noise_at(point)), each = k)
    blank$V <- white_sigma(point)
    structure(blank, class = "dlm")
  }
  list(
    errors = t(forwardsolve(basis, t(residuals))),
    build = build,
    diagonal = diag(k)[upper] == 1,
    log_det = sum(log(diag(basis))),
    covariances_at = function(point) {
      list(noise = noise_at(point), sigma = basis %*% white_sigma(point) %*% t(basis))
    },
    point_of = function(given) {
      factor <- triangle(t(forwardsolve(basis, t(covariance_root(given$sigma)))))
      c(diag(given$noise) / room, (factor * sign(diag(factor)))[upper])
    }
  )
}
