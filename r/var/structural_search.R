# The search for structural matrices, by the scoring of SVAR and SVEC.
#
# vars searches from one start and within a fixed step length, so it runs here from several,
# in units where every residual has variance 1.

STARTS <- 12
MOST_STARTS <- 80
CONVERGED <- 1e-11
# The share of a misfit that may be rounding.
ROUNDING <- 1e-13

# The pattern in standard units, and `climb`, which runs vars from given matrices in those.
structural_search <- function(spec, pattern) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  divisor <- if (is.null(spec$keep)) shock_divisor(fit) else fit$varresult[[1]]$df.residual # As in SVAR.
  sizes <- units * sqrt(colSums(stats::residuals(fit)^2) / divisor)
  fit <- scaled_fit(spec, sizes)
  given <- pattern[c("A", "B")]
  fixed <- lapply(given, function(x) replace(x, is.na(x), 0))
  rows <- apply(abs(cbind(sweep(fixed$A, 2, sizes, "*"), fixed$B)), 1, max)
  rows <- ifelse(diag(fixed$A) != 0, diag(fixed$A) * sizes, ifelse(rows != 0, rows, 1))
  units <- list(A = outer(rows, 1 / sizes), B = outer(rows, sizes^0))
  standard <- Map(`/`, given, units)
  list(
    units = units, pattern = standard, sigma = crossprod(stats::residuals(fit)) / divisor, rows = fit$obs,
    climb = if (is.null(pattern$long_run)) svar_climb(fit, standard) else svec_climb(fit, standard, pattern$long_run)
  )
}

# SVAR takes no fixed matrix but the identity. A fixed B is diagonal, and is divided into A's
# rows. A fixed A is applied to the residuals.
svar_climb <- function(fit, pattern) {
  free <- lapply(pattern, is.na)
  rows <- if (any(free$B)) rep(1, fit$K) else diag(pattern$B)
  if (!any(free$A)) {
    errors <- stats::residuals(fit) %*% t(pattern$A)
    for (j in seq_len(fit$K)) fit$varresult[[j]]$residuals <- errors[, j]
  }
  function(start, ...) {
    found <- vars::SVAR(
      fit, "scoring", if (any(free$A)) pattern$A / rows, if (any(free$B)) pattern$B,
      c((start$A / rows)[free$A], start$B[free$B]), lrtest = FALSE, ...
    )
    B <- if (any(free$B)) found$B else pattern$B
    for (j in seq_len(fit$K)) { # SVAR may have flipped a shock that a fixed element holds.
      held <- which(pattern$B[, j] != 0)[1]
      if (!is.na(held)) B[, j] <- B[, j] * sign(B[held, j] * pattern$B[held, j])
    }
    list(
      A = if (any(free$A)) found$A * rows else pattern$A, B = B,
      Ase = found$Ase * abs(rows), Bse = found$Bse, iter = found$iter
    )
  }
}

# SVEC takes its start in a basis of its own. Calls that may take no step show which.
svec_climb <- function(fit, pattern, long_run) {
  run <- function(start, ...) {
    vars::SVEC(with_two_lags(fit$vecm), long_run, pattern$B, fit$r, start, lrtest = FALSE, ...)
  }
  probe <- function(start) suppressWarnings(run(start, maxls = 0, max.iter = 1))
  lasting <- common_trends(fit)
  zeros <- rbind((diag(fit$K) %x% lasting)[which(long_run == 0), ], diag(fit$K^2)[which(pattern$B == 0), ])
  values <- svd(zeros)$d
  origin <- sin(seq_len(fit$K^2 - sum(values > 1e-9 * values[1]))^2)
  base <- c(probe(origin)$SR)
  basis <- vapply(seq_along(origin), FUN.VALUE = base, function(i) {
    (c(probe(replace(origin, i, origin[i] + 1e-7))$SR) - base) / 1e-7
  })
  function(start, ...) {
    found <- run(c(qr.solve(basis, c(start$B))), ...)
    list(A = pattern$A, B = found$SR, Ase = NA * found$SR, Bse = NA * found$SR, iter = found$iter)
  }
}

# One search, which ends when a call moves nothing. Where full steps swing about the
# maximum, ever shorter `lengths` close in on it.
climbed <- function(search, start, lengths) {
  if (fixes_sizes(search$pattern)) {
    return(tryCatch(newton_climb(search, start), error = function(condition) list(misfit = Inf)))
  }
  for (length in lengths) {
    before <- c(start$A, start$B)
    start <- tryCatch(
      suppressWarnings(search$climb(start, max.iter = 150, conv.crit = CONVERGED, maxls = length)),
      error = function(condition) NULL
    )
    if (is.null(start) || !all(is.finite(c(start$A, start$B))) || rcond(start$B) < 1e-12) {
      return(list(misfit = Inf))
    }
    start <- with_signs_restored(start, search)
    if (start$iter < 150 && max(abs(c(start$A, start$B) - before)) < 1e-7) break
  }
  c(start, misfit = misfit_of(start, search))
}

# The likelihood ratio against a free covariance, for one row.
misfit_of <- function(matrices, search) {
  log_det <- function(x) c(determinant(x)$modulus)
  of_white <- log_det(matrices$A) - log_det(matrices$B)
  if (!is.finite(of_white)) {
    return(Inf)
  }
  white <- solve(matrices$B, matrices$A, tol = 0)
  max(0, sum(white %*% search$sigma * white) - 2 * of_white - log_det(search$sigma) - ncol(white))
}

# SVAR makes a negative diagonal of A positive and leaves the rest of its row, which is then
# no solution. This tries the signs that the first eight may have had.
with_signs_restored <- function(found, search) {
  free <- utils::head(which(is.na(diag(search$pattern$A))), 8)
  tried <- list(found)
  for (j in free) {
    tried <- c(tried, lapply(tried, function(one) {
      one$A[j, j] <- -one$A[j, j]
      one
    }))
  }
  tried[[which.min(vapply(tried, misfit_of, 0, search))]]
}

SHORTER <- 10^-c(0, 0, 0:9)

# The first start is near the identity. The others are scattered, without chance.
searches <- function(search, numbers) {
  k <- ncol(search$sigma)
  # A fixed size of a shock sets the scale of its column of B, and may set that of its row of A.
  shock_sizes <- abs(diag(search$pattern$B))
  shock_sizes[is.na(shock_sizes) | shock_sizes == 0] <- 1
  found <- lapply(numbers, function(number) {
    start <- lapply(list(A = 0, B = k^2), function(first) {
      scatter <- matrix(sin((first + seq_len(k^2))^2 * number), k, byrow = TRUE)
      if (number == 1) diag(k) + 0.1 * scatter else scatter
    })
    start$B <- sweep(start$B, 2, shock_sizes, "*")
    if (number %% 2 == 0) start$A <- start$A * shock_sizes
    climbed(search, start, c(1, 1))
  })
  if (fixes_sizes(search$pattern)) { # Newton's method has run to the end.
    return(found)
  }
  misfits <- vapply(found, `[[`, 0, "misfit")
  # Only those that may be the best, and at least three, are taken to the end.
  wanted <- is.finite(misfits) & (rank(misfits, ties.method = "first") <= 3 | misfits < min(misfits) + 1e-3)
  lapply(found[wanted], climbed, search = search, lengths = SHORTER)
}

# The least misfit, the distinct solutions with it, and how often it was found.
best_of <- function(ends, search, pattern) {
  misfits <- vapply(ends, `[[`, 0, "misfit")
  ends <- ends[misfits < min(misfits, Inf) * (1 + ROUNDING) + 1e-9]
  rivals <- list()
  for (one in ends) {
    one[c("A", "B")] <- Map(`/`, signed(Map(`*`, one[c("A", "B")], search$units), pattern), search$units)
    apart <- function(other) {
      any(abs(c(one$A - other$A, one$B - other$B)) > 1e-4 * (1 + abs(c(other$A, other$B))))
    }
    if (all(vapply(rivals, apart, TRUE))) rivals <- c(rivals, list(one))
  }
  list(misfit = min(misfits, Inf), rivals = rivals, hits = length(ends))
}
