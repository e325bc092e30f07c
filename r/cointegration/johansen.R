# Cointegration through urca. objects.R makes the objects that its functions take.

johansen <- function(spec, restricted) {
  found <- conditioned_johansen(spec, restricted)
  first <- found$V[1, ]
  eigen <- rev(Re(found$test@teststat)) # ca.jo lists rank 0 last.
  list(
    eigenvalues = found$lambda,
    beta = sweep(found$V, 2, first, "/"),
    alpha = Re(found$test@W[, seq_along(first)]) * outer(found$units, first),
    trace = rev(cumsum(rev(eigen))),
    eigen = eigen
  )
}

vecm <- function(spec, relations, form) {
  units <- series_units(spec$values)
  spec$values <- sweep(spec$values, 2, units, "/")
  test <- johansen_of(spec, relations$restricted, form = form)
  found <- urca::cajorls(test, relations$rank)
  first <- units[seq_len(relations$rank)]
  past <- rep(units, spec$lags - 1)
  beta <- found$beta * outer(1 / c(units, 1)[seq_len(nrow(found$beta))], first)
  beta[seq_along(first), ] <- diag(length(first))
  terms <- c(first, rep(1, ncol(test@Z1) - length(past)), past)
  c(
    rescaled_table(regression_table(summary(found$rlm)), units, terms),
    list(beta = beta, residuals = sweep(stats::residuals(found$rlm), 2, units, "*"))
  )
}

restriction_test <- function(spec, relations, H, A) {
  found <- conditioned_johansen(spec, relations$restricted)
  test <- with_two_lags(found$test)
  r <- relations$rank
  free <- if (is.null(H)) rep(TRUE, ncol(test@ZK)) else rowSums(H != 0) > 0
  # urca divides each vector by its first entry, so that must be one that H leaves free.
  order <- order(!free)
  test@ZK <- test@ZK[, order]
  span <- if (!is.null(H)) qr.Q(qr(solve(found$map, H, tol = 0)[order, , drop = FALSE], tol = 0))
  loads <- if (!is.null(A)) qr.Q(qr(A / found$units, tol = 0))
  tested <- if (is.null(A)) {
    urca::blrtest(test, span, r)
  } else if (is.null(H)) {
    urca::alrtest(test, loads, r)
  } else {
    urca::ablrtest(test, span, loads, r)
  }
  beta <- found$map %*% Re(tested@V[order(order), 1:r, drop = FALSE]) * free
  first <- beta[which(free)[1], ]
  alpha <- Re(tested@W[, 1:r, drop = FALSE]) * outer(found$units, first)
  if (!is.null(A)) alpha <- alpha * (rowSums(A != 0) > 0)
  # ablrtest() leaves the restricted term's row of H out of its degrees of freedom.
  df <- tested@pval[2] + (!is.null(A) && !is.null(H)) * r * (ncol(test@ZK) - test@P)
  list(
    chi_squared(Re(tested@teststat), df),
    list(eigenvalues = Re(tested@lambda[1:r]), beta = sweep(beta, 2, first, "/"), alpha = alpha)
  )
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
    basis(among %*% stats::cancor(left[[1]], left[[2]], FALSE, FALSE)$xcoef[, 1:wanted, drop = FALSE])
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
  lambda <- stats::cancor(found@RK %*% beta, found@R0, FALSE, FALSE)$cor^2
  value <- nrow(levels) * sum(log1p(-lambda) - log1p(-found@lambda[1:r]))
  list(
    chi_squared(value, (nrow(H) - ncol(H) - r + count) * count),
    list(eigenvalues = lambda, beta = beta, alpha = t(qr.coef(qr(found@RK %*% beta, tol = 0), found@R0)))
  )
}

unrestricted_vecm <- function(spec, restricted, form) {
  regression_table(summary(urca::cajools(johansen_of(spec, restricted, form = form))))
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
