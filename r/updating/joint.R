# Learn a VAR's coefficients row by row.

# Coefficients as the state: targets[t, ] = B regressors[t, ] + error, with B[r, ] in
# the r-th block of the state. dlm filters s, where B = mean + root' s and s starts as
# N(0, I), so the prior's covariance is never formed.
learn_coefficients <- function(regressors, targets, sigma, mean, root, drift) {
  k <- ncol(targets)
  n <- ncol(regressors)
  whiten <- backsolve(chol(sigma), diag(k))
  design <- vapply(1:k, FUN.VALUE = matrix(0, nrow(targets), k * n), function(r) {
    regressors %*% t(root[, (r - 1) * n + 1:n, drop = FALSE])
  })
  design <- aperm(array(design, c(nrow(targets), k * n, k)), c(1, 3, 2))
  design <- along(design, 2, t(whiten))
  steps <- if (any(drift > 0)) diag(drift, k * n) %*% backsolve(root, diag(k * n))
  model <- list(
    m0 = numeric(k * n), C0 = diag(k * n), GG = diag(k * n),
    W = if (is.null(steps)) diag(0, k * n) else crossprod(steps),
    FF = matrix(0, k, k * n), V = diag(k)
  )
  model <- structure(place(model, "FF", 1:k, 1:(k * n), design), class = "dlm")
  observed <- (targets - regressors %*% t(mean)) %*% whiten
  found <- dlm::dlmFilter(observed, model)
  deviations <- matrix(found$D.C, ncol = k * n)
  std <- vapply(seq_len(nrow(targets)) + 1, FUN.VALUE = numeric(k * n), function(t) {
    sqrt(colSums((deviations[t, ] * crossprod(found$U.C[[t]], root))^2))
  })
  moved <- matrix(found$m, ncol = k * n)[-1, , drop = FALSE] %*% root
  constant <- nrow(targets) * sum(log(diag(whiten) / sqrt(2 * pi)))
  list(
    params = by_equation(sweep(moved, 2, as.vector(t(mean)), "+"), k),
    std = by_equation(matrix(std, ncol = k * n, byrow = TRUE), k),
    loglik = constant - dlm::dlmLL(observed, model)
  )
}

# From a row for each time, with one equation after another, to (time, equation, term).
by_equation <- function(flat, k) aperm(array(flat, c(nrow(flat), ncol(flat) / k, k)), c(1, 3, 2))
