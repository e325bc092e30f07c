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
