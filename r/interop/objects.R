# R objects to plain data and back, for .rds files and live objects.
#
# Nothing here evaluates a stored call, and users' names only ever travel as strings.

read_object <- function(path) {
  object <- tryCatch(readRDS(path), error = identity)
  if (inherits(object, "error")) {
    return(list(kind = "unreadable", why = conditionMessage(object)))
  }
  describe(object)
}

describe <- function(object) {
  plain_numbers <- (is.numeric(object) || is.logical(object)) && length(dim(object)) < 3
  if (inherits(object, "varest")) {
    describe_fit(object)
  } else if (inherits(object, "dlm")) {
    c(list(kind = "dlm"), Filter(is.numeric, unclass(object)))
  } else if (is.data.frame(object)) {
    describe_table(object)
  } else if (plain_numbers && (stats::is.ts(object) || !is.object(object))) {
    describe_table(object)
  } else {
    refuse("an object of class '", class(object)[1], "'")
  }
}

refuse <- function(...) list(kind = "refused", why = paste0(...))

describe_table <- function(table) {
  calendar <- as.numeric(stats::tsp(table))
  if (!is.data.frame(table)) table <- as.matrix(table)
  columns <- lapply(seq_len(ncol(table)), function(j) {
    column <- if (is.data.frame(table)) table[[j]] else as.vector(table[, j])
    if (inherits(column, "integer64") || !is.numeric(column) && !is.logical(column)) {
      format_cells(column)
    } else {
      as.numeric(column)
    }
  })
  if (any(lengths(columns) != nrow(table))) {
    return(refuse("a data frame with a matrix or a table for a column"))
  }
  numbered <- is.data.frame(table) && is.integer(attr(table, "row.names"))
  list(
    kind = "table",
    names = as.character(colnames(table)),
    rows = if (numbered) character() else as.character(rownames(table)),
    calendar = calendar,
    columns = columns
  )
}

format_cells <- function(column) {
  if (inherits(column, "POSIXt")) format(column, "%Y-%m-%d %H:%M:%S%z") else as.character(column)
}

describe_fit <- function(fit) {
  if (!is.null(fit$restrictions)) {
    return(refuse("a varest with restrictions (from vars::restrict)"))
  }
  if (anyNA(unlist(lapply(fit$varresult, stats::coef)))) {
    return(refuse("a varest with collinear regressors, whose coefficients are NA"))
  }
  data <- describe_table(fit$y)
  data$names <- c(attr(fit, "pyvarbridge.names"), data$names)[seq_len(fit$K)]
  list(
    kind = "varest",
    data = data,
    lags = fit$p,
    deterministic = fit$type,
    others = describe_table(fit$datamat[-seq_len(fit$K * (fit$p + 1))]),
    estimate = estimates_of(fit, rep(1, fit$K))
  )
}

# Fit under the given names, with a call that predict() and irf() can evaluate anywhere.
named_fit <- function(spec, names, calendar) {
  given <- vars_arguments(spec, rep(1, ncol(spec$values)))
  colnames(given$y) <- names[seq_len(ncol(given$y))]
  if (!is.null(given$exogen)) {
    own <- names[-seq_len(ncol(given$y))]
    colnames(given$exogen) <- c(rep("season1", ncol(given$exogen) - length(own)), own)
  }
  if (length(calendar) > 0) {
    given$y <- stats::ts(given$y, start = calendar[1], frequency = calendar[2])
  }
  given <- Filter(Negate(is.null), c(given, p = spec$lags))
  fit <- do.call(vars::VAR, given, envir = baseenv())
  given$y <- quote(y)
  fit$call <- as.call(c(quote(vars::VAR), given))
  fit
}

# What vars gives where it looks columns up by name.
lookups <- function(fit) {
  future <- fit$call$exogen[1:2, , drop = FALSE]
  c(
    vapply(colnames(fit$y), function(name) vars::causality(fit, name)$Granger$p.value, 0),
    unlist(stats::predict(fit, n.ahead = 2, dumvar = future)$fcst)
  )
}

# Save a varest, and return its names: the user's where vars answers rightly under them.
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

write_dlm <- function(spec, path) {
  spec$intercept <- 0
  model <- stacked_dlm(spec, as.vector(spec$prior_mean), list(spec$prior_cov))
  model$random <- NULL
  saveRDS(model, path)
}
