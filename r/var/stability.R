# Fluctuation tests through strucchange, which vars::stability calls for each equation.

# efp() lets recresid() update its fit as soon as eight digits agree, which costs the rest.
recursive_process <- function(regressors, errors, kind) {
  w <- strucchange::recresid(regressors, errors, tol = 1e-13)
  df <- length(w) - if (kind == "rec_cusum") 1 else ncol(regressors)
  sums <- cumsum(c(0, w)) / sqrt(sum((w - mean(w))^2) / df * length(w))
  if (kind == "rec_cusum") sums else diff(sums, floor(0.15 * length(w)))
}

# The process of efp(type = "fluctuation"), with a column for each coefficient. efp() takes the
# root of Z'Z, which costs it twice the digits of Z's condition. With Z = U D V', that root times
# the change in the estimates is V U' times the errors, and no singular value enters.
estimates_process <- function(regressors, errors) {
  width <- ncol(regressors)
  rows <- length(errors)
  # The decomposition keeps the digits of small columns if they stand last.
  table <- cbind(regressors[, order(-colSums(regressors^2)), drop = FALSE], errors)
  upper <- table[seq_len(width - 1), , drop = FALSE]
  process <- matrix(0, rows - width + 2, width)
  for (t in width:rows) {
    upper <- triangle(rbind(upper, table[t, ]))[seq_len(width), , drop = FALSE]
    parts <- svd(upper[, seq_len(width)])
    process[t - width + 2, ] <- sqrt(t) * parts$v %*% crossprod(parts$u, upper[, width + 1])
  }
  process / sqrt(sum(errors^2) / (rows - width) * rows)
}

# strucchange gives p-values, so the 5% point is solved for. It depends only on the kind of
# process and on how many there are, and is kept.
critical_value <- local({
  kept <- list()
  function(found, statistic) {
    key <- paste(found$type, NCOL(found$process))
    excess <- function(value) {
      found$process <- found$process * value / statistic
      strucchange::sctest(found)$p.value - 0.05
    }
    if (is.null(kept[[key]])) kept[[key]] <<- stats::uniroot(excess, c(0.5, 5), tol = 1e-12)$root
    kept[[key]]
  }
})

stability <- function(spec, kind) {
  type <- switch(kind,
    ols_cusum = "OLS-CUSUM", rec_cusum = "Rec-CUSUM", ols_mosum = "OLS-MOSUM",
    rec_mosum = "Rec-MOSUM",
    fluctuation = "OLS-CUSUM" # Its process is replaced below, and has the same limit.
  )
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  regressors <- regressors_in_units(fit, units)
  lapply(seq_len(fit$K), function(row) {
    own <- regressors[, if (is.null(spec$keep)) TRUE else spec$keep[row, ] > 0, drop = FALSE]
    # Only the process of the estimates depends on the regressors' basis. The others lose
    # fewer digits on an orthonormal one.
    basis <- orthonormal(own)
    errors <- unname(stats::residuals(fit$varresult[[row]]))
    found <- strucchange::efp(errors ~ basis - 1, list(errors = errors, basis = basis), type)
    if (startsWith(kind, "rec")) found$process[] <- recursive_process(basis, errors, kind)
    if (kind == "fluctuation") found$process <- stats::ts(estimates_process(own, errors))
    process <- unclass(found$process)
    test <- strucchange::sctest(found)
    list(
      process = if (kind == "fluctuation") apply(abs(as.matrix(process)), 1, max) else c(process),
      value = test$statistic, pvalue = test$p.value, critical = critical_value(found, test$statistic)
    )
  })
}
