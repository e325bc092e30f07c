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

# The tested coefficients, equation by equation, and their covariance. sandwich comes with vars.
tested_block <- function(spec, group, covariance) {
  fit <- scaled_fit(without_level(spec))
  names <- colnames(fit$y)
  lagged <- as.vector(outer(names[group[[1]] + 1], seq_len(fit$p), paste, sep = ".l"))
  effect <- names[group[[2]] + 1]
  cells <- as.vector(outer(lagged, effect, function(term, equation) paste0(equation, ":", term)))
  whole <- NULL
  if (covariance != "classical") {
    whole <- sandwich::vcovHC(fit, type = covariance)
    block <- whole[cells, cells]
  } else {
    sigma <- crossprod(stats::residuals(fit)) / shock_divisor(fit)
    block <- sigma[effect, effect] %x% summary(fit$varresult[[1]])$cov.unscaled[lagged, lagged]
  }
  list(fit = fit, lagged = lagged, effect = effect, whole = whole, covariance = block)
}

robust_granger <- function(spec, group, covariance) {
  block <- tested_block(spec, group, covariance)
  fit <- block$fit
  if (length(unlist(group)) == fit$K) {
    return(statistic(vars::causality(fit, colnames(fit$y)[group[[1]] + 1], block$whole)$Granger))
  }
  coefs <- c(t(vars::Bcoef(fit)[block$effect, block$lagged]))
  df <- c(length(coefs), fit$K * shock_divisor(fit))
  value <- sum(coefs * solve(block$covariance, coefs)) / df[1]
  list(value = value, pvalue = stats::pf(value, df[1], df[2], lower.tail = FALSE), df = df)
}

# causality(boot = TRUE) takes no draws from outside. The tests hold this to its p-values.
bootstrap_granger <- function(spec, group, covariance, draws) {
  block <- tested_block(spec, group, covariance)
  regressors <- regressors_of(block$fit)
  others <- regressors[, !colnames(regressors) %in% block$lagged, drop = FALSE]
  errors <- residuals_of(data.matrix(block$fit$datamat[block$effect]), others)
  factored <- qr(regressors, tol = 0)
  precision <- solve(block$covariance)
  apply(draws, 1, function(weights) {
    coefs <- c(qr.coef(factored, errors * weights)[block$lagged, ])
    sum(coefs * precision %*% coefs) / length(coefs)
  })
}

instantaneous <- function(spec, causes) {
  fit <- scaled_fit(spec)
  sigma <- crossprod(stats::residuals(fit))
  lapply(causes, function(cause) {
    if (fit$K <= 12) {
      return(statistic(vars::causality(fit, colnames(fit$y)[cause + 1])$Instant))
    }
    # causality() inverts a matrix of K^4 entries. This is the same Wald test, from the
    # covariance of the tested covariances alone (Lutkepohl 2005, 3.6.3).
    pairs <- expand.grid(i = cause + 1, j = seq_len(fit$K)[-(cause + 1)])
    tested <- sigma[as.matrix(pairs)]
    spread <- with(pairs, sigma[i, i] * sigma[j, j] + sigma[i, j] * sigma[j, i])
    value <- fit$obs * sum(tested * solve(spread, tested))
    df <- length(tested)
    list(value = value, pvalue = stats::pchisq(value, df, lower.tail = FALSE), df = df)
  })
}
