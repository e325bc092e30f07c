# Granger and instantaneous causality through vars.

# Each group is a list of the causing columns and the affected ones.
granger <- function(spec, groups) {
  fit <- scaled_fit(spec)
  by_vars <- causality_keeps_digits(fit)
  errors <- triangle(stats::residuals(fit))
  factor <- triangle(cbind(regressors_of(fit), data.matrix(fit$datamat[seq_len(fit$K)])))
  moments <- list() # The pairs of many series share their causes.
  lapply(groups, function(group) {
    if (by_vars && length(unlist(group)) == fit$K) {
      return(statistic(vars::causality(fit, colnames(fit$y)[group[[1]] + 1])$Granger))
    }
    # vars::causality tests only against all the other series. This is the same F test.
    cause <- paste(group[[1]], collapse = " ")
    if (is.null(moments[[cause]])) moments[[cause]] <<- tested_moments(fit, group[[1]] + 1, factor)
    effect <- group[[2]] + 1
    coefs <- moments[[cause]][, effect, drop = FALSE] %*% whitening(errors[, effect, drop = FALSE], fit)
    granger_f(sum(coefs^2), length(coefs), fit)
  })
}

# causality() builds the covariance of every coefficient, which can fill the memory. It then
# inverts a part of that, which loses the squared conditions of the regressors and the residuals.
causality_keeps_digits <- function(fit) {
  fit$K * ncol(regressors_of(fit)) <= 1000 &&
    condition_number(regressors_of(fit)) * condition_number(stats::residuals(fit)) < 1e4
}

lags_of <- function(fit, series) c(outer(series, fit$K * (seq_len(fit$p) - 1), "+"))

# Times this, `errors` of the fit are uncorrelated and of variance 1.
whitening <- function(errors, fit) {
  backsolve(triangle(errors) / sqrt(shock_divisor(fit)), diag(ncol(errors)))
}

# Each series' coefficients on an orthonormal basis of what the lags of `cause` add to the other
# regressors. `factor` is the R of the regressors beside the targets.
tested_moments <- function(fit, cause, factor) {
  lagged <- lags_of(fit, cause)
  terms <- seq_len(ncol(factor) - fit$K)
  reordered <- triangle(factor[, c(terms[-lagged], lagged, length(terms) + seq_len(fit$K))])
  reordered[utils::tail(terms, length(lagged)), -terms, drop = FALSE]
}

granger_f <- function(wald, count, fit) {
  df <- c(count, fit$K * shock_divisor(fit))
  list(value = wald / count, pvalue = stats::pf(wald / count, df[1], df[2], lower.tail = FALSE), df = df)
}

# The affected equations with orthonormal regressors, of which the last span the tested lags, and
# with uncorrelated residuals of variance 1. A Wald test does not change under either.
tested_block <- function(spec, group) {
  fit <- scaled_fit(without_level(spec))
  regressors <- regressors_of(fit)
  lagged <- lags_of(fit, group[[1]] + 1)
  basis <- orthonormal(cbind(regressors[, -lagged], regressors[, lagged]))
  tested <- utils::tail(seq_len(ncol(basis)), length(lagged))
  effect <- group[[2]] + 1
  errors <- stats::residuals(fit)[, effect, drop = FALSE]
  whiten <- whitening(errors, fit)
  coefs <- crossprod(basis[, tested], data.matrix(fit$datamat[effect])) %*% whiten
  under_the_null <- errors %*% whiten + basis[, tested] %*% coefs
  list(fit = fit, basis = basis, tested = tested, coefs = coefs, targets = under_the_null)
}

# The covariance of a block's coefficients, equation by equation. sandwich comes with vars.
block_covariance <- function(block, covariance) {
  if (covariance == "classical") {
    return(diag(length(block$coefs)))
  }
  whole <- sandwich::vcovHC(stats::lm(targets ~ basis - 1, block[c("targets", "basis")]), type = covariance)
  cells <- c(outer(block$tested, ncol(block$basis) * (seq_len(ncol(block$coefs)) - 1), "+"))
  whole[cells, cells]
}

robust_granger <- function(spec, group, covariance) {
  block <- tested_block(spec, group)
  coefs <- c(block$coefs)
  granger_f(sum(coefs * solve(block_covariance(block, covariance), coefs)), length(coefs), block$fit)
}

# causality(boot = TRUE) takes no draws from outside. The tests hold this to its p-values.
bootstrap_granger <- function(spec, group, covariance, draws) {
  block <- tested_block(spec, group)
  precision <- solve(block_covariance(block, covariance))
  apply(draws, 1, function(weights) {
    coefs <- c(crossprod(block$basis[, block$tested], block$targets * weights))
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
