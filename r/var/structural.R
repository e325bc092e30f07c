# Structural shocks through SVAR, BQ and SVEC. A `pattern` and a `structure` are as in
# core/records.py, and `matrices` are list(A, B). structural_search.R runs vars.

impact_of <- function(structure) solve(structure$A, structure$B, tol = 0)

# The long-run effect of unit errors (Lutkepohl 2005, proposition 6.1).
common_trends <- function(fit) {
  slopes <- if (inherits(fit, "varest")) vars::Acoef(fit) else fit$A
  gap <- diag(fit$K) - Reduce(`+`, slopes)
  if (inherits(fit, "varest")) {
    return(solve(gap, tol = 0))
  }
  parts <- lapply(svd(gap)[c("u", "v")], function(x) x[, -seq_len(fit$r), drop = FALSE])
  slope <- Reduce(`+`, Map(`*`, slopes, seq_along(slopes)))
  parts$v %*% solve(t(parts$u) %*% slope %*% parts$v, t(parts$u))
}

structural <- function(spec, pattern) {
  k <- ncol(pattern$A)
  stacked <- function(matrices) time_first(unname(lapply(matrices, unname)))
  if (!is.null(pattern$long_run) && is.null(spec$relations)) {
    units <- series_units(spec$values)
    matrices <- stacked(list(diag(k), vars::BQ(scaled_fit(spec, units))$B * units))
    return(list(matrices = matrices, std_errors = NA * matrices, misfit = 0, solutions = 1))
  }
  search <- structural_search(spec, pattern)
  above <- unlist(lapply(search$pattern, function(x) x[upper.tri(x)]))
  recursive <- is.null(pattern$long_run) && !anyNA(above) && all(above == 0)
  if (fixes_sizes(pattern) && anyNA(pattern$B[lower.tri(pattern$B)])) recursive <- FALSE
  ends <- searches(search, seq_len(if (recursive) 1 else STARTS))
  best <- best_of(ends, search, pattern)
  if (!recursive && (length(best$rivals) != 1 || best$hits < STARTS / 2)) {
    best <- best_of(c(ends, searches(search, (STARTS + 1):MOST_STARTS)), search, pattern)
  }
  rivals <- best$rivals
  if (length(rivals) == 0) {
    nothing <- array(NA, c(2, k, k))
    return(list(matrices = nothing, std_errors = nothing, misfit = NA, solutions = 0))
  }
  chosen <- rivals[[which.max(vapply(rivals, function(one) sum(diag(impact_of(one))^2), 0))]]
  as_given <- function(x, units, given) ifelse(is.na(given), x * units, given)
  list(
    matrices = stacked(Map(as_given, chosen[c("A", "B")], search$units, pattern[c("A", "B")])),
    std_errors = stacked(Map(function(x, units) x * abs(units), chosen[c("Ase", "Bse")], search$units)),
    misfit = best$misfit, solutions = length(rivals)
  )
}

# The rule for signs is in docs/guides/structural.md.
signed <- function(matrices, pattern) {
  A <- matrices[[1]]
  B <- matrices[[2]]
  held <- lapply(pattern[c("A", "B")], function(x) !is.na(x) & x != 0)
  aside <- held$B & !diag(ncol(A))
  for (j in which(diag(A) < 0 & rowSums(held$A | aside | t(aside)) == 0)) {
    A[j, ] <- -A[j, ]
    B[j, ] <- -B[j, ]
    B[, j] <- -B[, j]
  }
  for (j in which(colSums(held$B) == 0)) {
    free <- which(is.na(pattern$B[, j]))
    B[, j] <- B[, j] * sign(B[if (j %in% free) j else free[1], j])
  }
  list(A = A, B = B)
}

# The same pattern on other data, starting from `near`.
restructured <- function(spec, near) {
  found <- list(misfit = Inf)
  if (is.null(near$pattern$long_run) || !is.null(spec$relations)) {
    search <- structural_search(spec, near$pattern)
    found <- climbed(search, Map(`/`, near[c("A", "B")], search$units), SHORTER)
  }
  if (is.finite(found$misfit)) {
    near[c("A", "B")] <- signed(Map(`*`, found[c("A", "B")], search$units), near$pattern)
  } else {
    matrices <- structural(spec, near$pattern)$matrices
    near[c("A", "B")] <- list(matrices[1, , ], matrices[2, , ])
  }
  near
}

effects <- function(spec, structure) {
  units <- series_units(spec$values)
  impact <- unname(impact_of(structure))
  lasting <- unname(common_trends(scaled_fit(spec, units)) %*% (impact / units) * units)
  lasting[which(structure$pattern$long_run == 0)] <- 0
  time_first(list(impact, lasting))
}
