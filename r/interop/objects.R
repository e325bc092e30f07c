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
  if (inherits(object, c("varest", "vec2var"))) {
    describe_fit(object)
  } else if (inherits(object, c("svarest", "svecest"))) {
    describe_structure(object)
  } else if (isS4(object) && identical(c(class(object)), "ca.jo")) {
    describe_johansen(object)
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

write_dlm <- function(spec, path) {
  spec$intercept <- 0
  model <- stacked_dlm(spec, as.vector(spec$prior_mean), list(spec$prior_cov))
  model$random <- NULL
  saveRDS(model, path)
}
