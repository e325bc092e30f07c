# Granger and instantaneous causality through vars.

# Each group is a list of the causing columns and the affected ones.
granger <- function(spec, groups) {
  fit <- scaled_fit(spec)
  unscaled <- summary(fit$varresult[[1]])$cov.unscaled
  coefs <- vars::Bcoef(fit)
  lapply(groups, function(group) {
    group <- list(cause = group[[1]] + 1, effect = group[[2]] + 1)
    # causality() builds the covariance of every coefficient, which can fill the memory.
    small <- length(coefs) <= 1000
    if (small && length(group$cause) + length(group$effect) == fit$K) {
      statistic(vars::causality(fit, colnames(fit$y)[group$cause])$Granger)
    } else {
      granger_on_some(fit, coefs, unscaled, group$cause, group$effect)
    }
  })
}

# vars::causality tests a cause against all the other series. This is its F test, with
# its degrees of freedom, on the equations of some of them.
granger_on_some <- function(fit, coefs, unscaled, cause, effect) {
  lagged <- outer(colnames(fit$y)[cause], seq_len(fit$p), paste, sep = ".l")
  lagged <- as.vector(lagged)
  df <- fit$varresult[[1]]$df.residual
  errors <- do.call(cbind, lapply(fit$varresult[effect], stats::residuals))
  coefs <- as.vector(coefs[effect, lagged])
  covariance <- kronecker(unscaled[lagged, lagged], crossprod(errors) / df)
  value <- sum(coefs * solve(covariance, coefs)) / length(coefs)
  df <- c(length(coefs), fit$K * df)
  pvalue <- stats::pf(value, df[1], df[2], lower.tail = FALSE)
  list(value = value, pvalue = pvalue, df = df)
}

instantaneous <- function(spec, causes) {
  fit <- scaled_fit(spec)
  lapply(causes, function(cause) {
    statistic(vars::causality(fit, colnames(fit$y)[cause + 1])$Instant)
  })
}
