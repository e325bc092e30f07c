# Cointegration through urca. objects.R makes the objects that its functions take.

johansen <- function(spec, restricted) {
  test <- johansen_of(spec, restricted)
  eigen <- rev(test@teststat) # ca.jo lists rank 0 last.
  list(eigenvalues = test@lambda, beta = test@V, alpha = test@W, trace = rev(cumsum(rev(eigen))), eigen = eigen)
}

vecm <- function(spec, relations, form) {
  units <- series_units(spec$values)
  spec$values <- sweep(spec$values, 2, units, "/")
  test <- johansen_of(spec, relations$restricted, form = form)
  # cajorls() inverts the vectors' first rows. That keeps their span only if they are far from parallel.
  kept <- seq_len(relations$rank)
  test@V[, kept] <- orthonormal(test@V[, kept])
  found <- urca::cajorls(test, relations$rank)
  first <- units[kept]
  fit <- with_every_term(found$rlm)
  past <- rep(units, spec$lags - 1)
  beta <- found$beta * outer(1 / c(units, 1)[seq_len(nrow(found$beta))], first)
  beta[seq_along(first), ] <- diag(length(first))
  terms <- c(first, rep(1, ncol(test@Z1) - length(past)), past)
  c(
    rescaled_table(regression_table(summary(fit)), units, terms),
    list(beta = beta, residuals = sweep(stats::residuals(fit), 2, units, "*"))
  )
}

restriction_test <- function(spec, relations, H, A) {
  found <- johansen_of(spec, relations$restricted)
  white <- whitened(with_two_lags(found))
  test <- white$test
  r <- relations$rank
  span <- if (!is.null(H)) orthonormal(white$levels_factor %*% H)
  loads <- if (!is.null(A)) orthonormal(backsolve(white$changes_factor, A, transpose = TRUE))
  tested <- if (is.null(A)) {
    urca::blrtest(test, span, r)
  } else if (is.null(H)) {
    urca::alrtest(test, loads, r)
  } else {
    urca::ablrtest(test, span, loads, r)
  }
  beta <- backsolve(white$levels_factor, Re(tested@V[, 1:r, drop = FALSE]))
  alpha <- crossprod(white$changes_factor, Re(tested@W[, 1:r, drop = FALSE]))
  # A row that a restriction leaves out is zero, and not just zero to rounding.
  free <- if (is.null(H)) rep(TRUE, nrow(beta)) else rowSums(H != 0) > 0
  if (!is.null(A)) alpha <- alpha * (rowSums(A != 0) > 0)
  first <- beta[which(free)[1], ]
  # ablrtest() leaves the restricted term's row of H out of its degrees of freedom.
  df <- tested@pval[2]
  if (!is.null(A) && !is.null(H)) df <- df + r * (ncol(test@ZK) - test@P)
  value <- Re(tested@teststat)
  if (test@lambda[1] > NEARLY_EXACT) value <- likelihood_ratio(found, beta, alpha)
  vectors <- list(
    eigenvalues = Re(tested@lambda[1:r]),
    beta = sweep(beta * free, 2, first, "/"),
    alpha = sweep(alpha, 2, first, "*")
  )
  list(chi_squared(value, df), vectors)
}

# bh5lrtest() is the first round of this. bh6lrtest() stops short of the maximum, and fails if
# the first row of H is zero, so cancor() takes its place.
partial_test <- function(spec, relations, H, count) {
  found <- johansen_of(spec, relations$restricted)
  r <- relations$rank
  sizes <- sqrt(colSums(found@RK^2))
  levels <- sweep(found@RK, 2, sizes, "/")
  basis <- function(x, ...) qr.Q(qr(x, tol = 0), ...)
  best <- function(among, given, wanted) {
    left <- lapply(list(levels %*% among, found@R0), residuals_of, levels %*% given)
    basis(among %*% canonical_vectors(left[[2]], left[[1]])$V[, 1:wanted, drop = FALSE])
  }
  span <- basis(H * sizes)
  tied <- best(span, span[, 0], count)
  for (round in 1:20000) {
    free <- best(basis(tied, complete = TRUE)[, -(1:count), drop = FALSE], tied, r - count)
    before <- tied
    tied <- best(span, free, count)
    if (settled <- max(abs(residuals_of(tied, before))) < 1e-13) break
  }
  if (!settled) stop("the restricted relations do not settle. Give H fewer columns")
  led <- function(x) {
    rows <- which(apply(abs(x), 1, max) > 1e-14 * max(abs(x)))
    x %*% solve(x[rows[qr(t(x[rows, , drop = FALSE]), 1e-9)$pivot[seq_len(ncol(x))]], , drop = FALSE], tol = 0)
  }
  tied <- led(tied / sizes * (rowSums(H != 0) > 0))
  beta <- cbind(tied, led(residuals_of(free / sizes, tied)))
  relations <- found@RK %*% beta
  lambda <- canonical_vectors(found@R0, relations)$lambda
  alpha <- t(qr.coef(qr(relations, tol = 0), found@R0))
  list(
    chi_squared(likelihood_ratio(found, beta, alpha), (nrow(H) - ncol(H) - r + count) * count),
    list(eigenvalues = lambda, beta = beta, alpha = alpha)
  )
}

unrestricted_vecm <- function(spec, restricted, form) {
  regression_table(summary(with_every_term(urca::cajools(johansen_of(spec, restricted, form = form)))))
}

# lttest() rounds its statistic to two decimals. It is the difference of two trace statistics.
trend_test <- function(spec, rank) {
  trace <- function(restricted) johansen(spec, restricted)$trace[rank + 1]
  chi_squared(trace("const") - trace("none"), ncol(spec$values) - rank)
}

# ca.po takes only its short and its long window. Its Pz does not detrend the levels' moments,
# so for the paper's statistic it is given levels that are detrended already.
phillips_ouliaris <- function(values, terms, lags, method, convention) {
  n <- nrow(values)
  units <- series_units(values)
  z <- structure(sweep(values, 2, units, "/"), dimnames = list(NULL, generated_names("y", ncol(values))))
  count <- match(terms$deterministic, c("none", "const", "both")) - 1
  fixed <- cbind(1, 1:n)[, seq_len(count), drop = FALSE]
  if (convention == "paper" && method == "Pz" && count > 0) {
    z <- z - fixed %*% qr.coef(qr(fixed[-1, , drop = FALSE]), z[-1, ])
  }
  window <- if (lags == trunc(4 * ((n - 1) / 100)^0.25)) "short" else "long"
  test <- urca::ca.po(z, c("none", "constant", "trend")[count + 1], window, method, tol = 0)
  terms <- c(rep(1, count > 0), units[-1], rep(1, count > 1))
  list(test@teststat, if (method == "Pu") rescaled_table(regression_table(list(test@testreg)), units[1], terms))
}
