# The models of vars and urca, to plain data and back.

# What a model was fitted to. `others` are its regressors but the lags, on the fitted rows.
describe_sample <- function(object, y, lags, deterministic, others) {
  data <- describe_table(y)
  data$names <- c(attr(object, "pyvarbridge.names"), data$names)[seq_len(ncol(y))]
  list(data = data, lags = lags, deterministic = deterministic, others = describe_table(others))
}

describe_johansen <- function(test, named = test) {
  rows <- test@lag + seq_len(nrow(test@Z1))
  free <- seq_len(ncol(test@Z1) - test@P * (test@lag - 1))
  others <- test@Z1[, setdiff(free, if (test@ecdet != "const") 1), drop = FALSE]
  given <- colnames(others) %in% colnames(test@dumvar) | !grepl("^sd[0-9]+$", colnames(others))
  others <- others[, order(given), drop = FALSE] # VAR() has its seasons first.
  others <- cbind(const = rows^0, trend = if (test@ecdet == "trend") rows, others)
  deterministic <- if (test@ecdet == "trend") "both" else "const"
  c(
    list(kind = "ca.jo", restricted = test@ecdet),
    describe_sample(named, test@x, test@lag, deterministic, others)
  )
}

describe_fit <- function(fit) {
  if (anyNA(coefficients_of(fit))) {
    return(refuse("a ", class(fit)[1], " with collinear regressors, whose coefficients are NA"))
  }
  if (inherits(fit, "vec2var")) {
    found <- c(describe_johansen(fit$vecm, fit), list(rank = fit$r))
    fit <- with_transitory_trend(fit)
  } else {
    others <- fit$datamat[-seq_len(fit$K * (fit$p + 1))]
    found <- c(describe_sample(fit, fit$y, fit$p, fit$type, others), list(keep = fit$restrictions))
  }
  found$kind <- class(fit)[1]
  c(found, list(estimate = estimates_of(fit, rep(1, fit$K))))
}

# An svarest keeps no pattern. Its free elements are those with a standard error or, after a
# search that gives none, those that are not whole numbers.
describe_structure <- function(model) {
  if (inherits(model, "svecest")) {
    k <- ncol(model$SR)
    fit <- vars::vec2var(model$var, model$r)
    matrices <- list(diag(k), model$SR)
    zeros <- function(x) if (is.null(x)) matrix(NA, k, k) else ifelse(x == 0, 0, NA)
    pattern <- list(A = diag(k), B = zeros(model$SRorig), long_run = zeros(model$LRorig))
  } else {
    fit <- model$var
    matrices <- list(model$A, model$B)
    free <- lapply(list(model$Ase, model$Bse), function(x) !is.null(x) & x != 0)
    if (!any(unlist(free))) free <- lapply(matrices, function(x) x != round(x))
    pattern <- stats::setNames(Map(replace, matrices, free, NA), c("A", "B"))
    if (model$type == "Blanchard-Quah") {
      pattern <- list(A = diag(fit$K), B = NA * model$B, long_run = ifelse(upper.tri(model$B), 0, NA))
    } else if (sum(unlist(free)) != length(model$start)) {
      return(refuse("an svarest whose free elements cannot be told: estimate it by scoring"))
    }
  }
  found <- describe_fit(fit)
  if (found$kind == "refused") {
    return(found)
  }
  pattern["long_run"] <- list(pattern$long_run)
  list(kind = class(model)[1], model = found, pattern = pattern, matrices = time_first(matrices))
}

# Fit under the given names, with a call that predict() and irf() can evaluate anywhere.
named_fit <- function(spec, names, calendar) {
  if (!is.null(spec$relations)) {
    return(named_levels_model(spec, names, calendar))
  }
  given <- vars_arguments(spec, rep(1, ncol(spec$values)))
  colnames(given$y) <- names[seq_len(ncol(given$y))]
  if (!is.null(given$exogen)) {
    own <- names[-seq_len(ncol(given$y))]
    colnames(given$exogen) <- c(sprintf("season%d", seq_len(ncol(given$exogen) - length(own))), own)
  }
  if (length(calendar) > 0) {
    given$y <- stats::ts(given$y, start = calendar[1], frequency = calendar[2])
  }
  given <- Filter(Negate(is.null), c(given, p = spec$lags))
  fit <- do.call(vars::VAR, given, envir = baseenv())
  given$y <- quote(y)
  fit$call <- as.call(c(quote(vars::VAR), given))
  with_zeros(fit, spec$keep)
}

named_levels_model <- function(spec, names, calendar) {
  model <- levels_model(spec, names)
  if (length(calendar) > 0) {
    model$y <- model$vecm@x <- stats::ts(model$y, start = calendar[1], frequency = calendar[2])
  }
  model
}

# What vars gives where it looks columns up by name.
lookups <- function(fit) {
  levels <- inherits(fit, "vec2var")
  future <- (if (levels) fit$vecm@dumvar else fit$call$exogen)[1:2, , drop = FALSE]
  tested <- if (!levels && is.null(fit$restrictions)) colnames(fit$y)
  c(
    vapply(tested, function(name) vars::causality(fit, name)$Granger$p.value, 0),
    coefficients_of(fit),
    unlist(stats::predict(fit, n.ahead = 2, dumvar = future)$fcst)
  )
}

# Save a varest or a vec2var, and return its names: the user's where vars answers rightly under them.
write_fit <- function(spec, names, calendar, path) {
  names <- unlist(names)
  k <- ncol(spec$values)
  safe <- c(generated_names("y", k), generated_names("x", length(names) - k))
  fit <- named_fit(spec, safe, calendar)
  wanted <- make.names(names, unique = TRUE)
  trial <- tryCatch(suppressWarnings({
    named <- named_fit(spec, wanted, calendar)
    if (isTRUE(all.equal(unname(lookups(named)), unname(lookups(fit))))) named
  }), error = function(condition) NULL)
  if (!is.null(trial)) fit <- trial
  saveRDS(structure(fit, pyvarbridge.names = names[1:k]), path)
  if (is.null(trial)) safe else wanted
}
