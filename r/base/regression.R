# Regressions as RegressionTable in core/records.py has them, and what several tests share.

# `summaries` are those of lm(), one for each equation. `terms` orders the columns.
regression_table <- function(summaries, terms = rownames(summaries[[1]]$coefficients)) {
  column <- function(number, absent) {
    do.call(rbind, lapply(summaries, function(one) {
      found <- one$coefficients[match(terms, rownames(one$coefficients)), number]
      replace(found, is.na(found), absent)
    }))
  }
  goodness <- lapply(summaries, function(one) {
    f <- one$fstatistic
    pvalue <- stats::pf(f[1], f[2], f[3], lower.tail = FALSE)
    c(one$sigma, one$df[2], one$r.squared, one$adj.r.squared, f[1:2], pvalue)
  })
  list(
    params = column(1, 0), std_errors = column(2, NA), pvalues = column(4, NA),
    goodness = do.call(rbind, goodness)
  )
}

# The table of the same regression with each target times `targets`, and each term times `terms`.
rescaled_table <- function(table, targets, terms) {
  table$params <- table$params * outer(targets, terms, "/")
  table$std_errors <- table$std_errors * outer(targets, terms, "/")
  table$goodness[, 1] <- table$goodness[, 1] * targets
  table
}

residuals_of <- function(targets, regressors) {
  if (ncol(regressors) > 0) qr.resid(qr(regressors, tol = 0), targets) else targets
}

# Newey and West's estimate for one series, with Bartlett's weights.
long_run_variance <- function(errors, lags) {
  moments <- c(stats::acf(errors, lags, "covariance", FALSE, demean = FALSE)$acf)
  2 * sum(moments * (1 - 0:lags / (lags + 1))) - moments[1]
}

statistic <- function(test) {
  list(value = test$statistic[1], pvalue = test$p.value[1], df = test$parameter)
}

chi_squared <- function(value, df) {
  list(value = value, pvalue = stats::pchisq(value, df, lower.tail = FALSE), df = df)
}
