# Structural matrices under a pattern that fixes the size of a shock, such as a unit diagonal in
# A with B = I. `search` is as in structural_search.R, and W = solve(B, A).
#
# The scoring of SVAR takes the covariance that A and B imply for that of the residuals. Here the
# two differ by the square of a series' unit, so its steps stall or swing, and it stops without an
# error far from the maximum. These functions climb SVAR's likelihood by Newton's method.

fixes_sizes <- function(pattern) any(rowSums(cbind(pattern$A, pattern$B) != 0, na.rm = TRUE) > 1)

# `matrices`, with the free elements of A and then of B moved by `step`.
moved_by <- function(matrices, step, pattern) {
  both <- cbind(matrices$A, matrices$B)
  free <- is.na(cbind(pattern$A, pattern$B))
  both[free] <- both[free] + step
  first <- seq_len(nrow(both))
  list(A = both[, first], B = both[, -first])
}

# For each free element, the change of A and B when it grows by 1.
unit_changes <- function(pattern) {
  zeros <- list(A = array(0, dim(pattern$A)), B = array(0, dim(pattern$B)))
  count <- sum(is.na(c(pattern$A, pattern$B)))
  lapply(seq_len(count), function(i) moved_by(zeros, diag(count)[, i], pattern))
}

as_columns <- function(matrices) matrix(unlist(matrices), ncol = length(matrices))

newton_climb <- function(search, start) {
  pattern <- search$pattern
  ended <- function(matrices) {
    c(matrices, expected_errors(matrices, search), misfit = misfit_of(matrices, search))
  }
  solution <- cholesky_solution(search)
  if (!is.null(solution)) {
    return(ended(solution))
  }
  now <- Map(function(given, tried) ifelse(is.na(given), tried, given), pattern, start[c("A", "B")])
  changes <- unit_changes(pattern)
  misfit <- misfit_of(now, search)
  for (iteration in 1:200) {
    newton <- newton_step(now, changes, search$sigma)
    if (newton$reach < 1e-8 && newton$convex) {
      return(ended(moved_by(now, newton$step, pattern)))
    }
    allowed <- misfit + ROUNDING * (1 + misfit)
    for (share in 2^-(0:39) / max(1, newton$reach)) {
      tried <- moved_by(now, share * newton$step, pattern)
      misfit <- misfit_of(tried, search)
      if (misfit <= allowed) break
    }
    if (misfit > allowed) break
    now <- tried
  }
  list(misfit = Inf)
}

# The step for trace(W sigma W') - 2 log |det W|. Its `reach` is the largest change of a row of W,
# as a share of that row.
newton_step <- function(matrices, changes, sigma) {
  white <- solve(matrices$B, matrices$A, tol = 0)
  impact <- impact_of(matrices)
  inverse <- solve(matrices$B, tol = 0)
  moves_of_b <- lapply(changes, function(change) inverse %*% change$B)
  moves <- Map(function(change, of_b) inverse %*% change$A - of_b %*% white, changes, moves_of_b)
  relative <- lapply(moves, `%*%`, impact)
  slope <- white %*% sigma - t(impact)

  gradient <- crossprod(as_columns(moves), c(slope))
  of_trace <- crossprod(as_columns(lapply(moves, `%*%`, sigma)), as_columns(moves))
  of_determinant <- crossprod(as_columns(relative), as_columns(lapply(relative, t)))
  of_inverse <- crossprod(as_columns(moves_of_b), as_columns(lapply(moves, tcrossprod, x = slope)))
  hessian <- of_trace + of_determinant - of_inverse - t(of_inverse)

  # Where a curvature is negative, its size is taken, so that the step goes downhill.
  scales <- sqrt(diag(of_trace) + abs(diag(hessian)))
  axes <- eigen(hessian / tcrossprod(scales), symmetric = TRUE)
  lengths <- crossprod(axes$vectors, gradient / scales) / pmax(abs(axes$values), 1e-14)
  step <- -c(axes$vectors %*% lengths) / scales
  change <- matrix(as_columns(moves) %*% step, nrow(white))
  list(step = step, reach = sqrt(max(rowSums(change^2) / rowSums(white^2))), convex = min(axes$values) > 0)
}

# The maximum if only a whole triangle of B is free, in any order of the series. Otherwise NULL.
cholesky_solution <- function(search) {
  A <- search$pattern$A
  B <- search$pattern$B
  order <- order(rowSums(is.na(B)))
  ordered <- B[order, order]
  if (anyNA(A) || any(is.na(ordered) != lower.tri(B)) || any(ordered[upper.tri(B)] != 0)) {
    return(NULL)
  }
  factor <- t(chol((A %*% search$sigma %*% t(A))[order, order]))
  B[order, order] <- sweep(factor, 2, diag(ordered) / diag(factor), "*")
  list(A = A, B = B)
}

# SVAR's standard errors, from a QR decomposition in the place of its inverse of the information.
expected_errors <- function(matrices, search) {
  impact <- impact_of(matrices)
  jacobian <- as_columns(lapply(unit_changes(search$pattern), function(change) {
    move <- solve(matrices$B, change$B - change$A %*% impact, tol = 0)
    move + t(move)
  }))
  largest_first <- order(-apply(abs(jacobian), 1, max))
  factored <- qr(jacobian[largest_first, , drop = FALSE], LAPACK = TRUE)
  inverse <- backsolve(qr.R(factored), diag(ncol(jacobian)))
  errors <- sqrt(2 / search$rows * rowSums(inverse^2))[order(factored$pivot)]
  zeros <- lapply(matrices, `*`, 0)
  stats::setNames(moved_by(zeros, errors, search$pattern), c("Ase", "Bse"))
}
