# R objects to plain data and back, for .rds files and live objects.
#
# Nothing here evaluates a stored call, and users' names only ever travel as strings.

read_object <- function(path, name = NULL) {
  saved <- new.env()
  workspace <- grepl("[.]rda(ta)?$", path, ignore.case = TRUE)
  object <- tryCatch(if (workspace) load(path, saved) else readRDS(path), error = function(condition) {
    tryCatch(list(workspace <<- FALSE, readRDS(path))[[2]], error = function(other) condition)
  })
  if (inherits(object, "error")) {
    return(list(kind = "unreadable", why = conditionMessage(object)))
  }
  if (workspace) {
    tables <- Filter(function(x) is_table(saved[[x]]) && NROW(saved[[x]]) > 2, ls(saved))
    wide <- Filter(function(x) NCOL(saved[[x]]) > 1 || is.object(saved[[x]]), tables)
    if (is.null(name)) name <- if (length(ls(saved)) == 1) ls(saved) else if (length(wide)) wide else tables
    if (length(name) != 1 || !name %in% ls(saved)) {
      return(list(kind = "choice", names = as.character(tables)))
    }
    object <- saved[[name]]
  }
  describe(object)
}

is_table <- function(x) {
  numbers <- (is.numeric(x) || is.logical(x)) && length(dim(x)) < 3
  is.data.frame(x) || numbers && (inherits(x, c("ts", "zoo")) || !is.object(x))
}

describe <- function(object) {
  if (inherits(object, c("varest", "vec2var"))) {
    describe_fit(object)
  } else if (inherits(object, c("svarest", "svecest"))) {
    describe_structure(object)
  } else if (isS4(object) && identical(c(class(object)), "ca.jo")) {
    describe_johansen(object)
  } else if (inherits(object, "dlm")) {
    c(list(kind = "dlm"), Filter(is.numeric, unclass(object)))
  } else if (is_table(object)) {
    describe_table(object)
  } else {
    refuse("an object of class '", class(object)[1], "'")
  }
}

refuse <- function(...) list(kind = "refused", why = paste0(...))

# The times of a zoo or an xts as text. Neither package is needed for that.
zoo_times <- function(table) {
  index <- attr(table, "index")
  kind <- c(attr(index, "tclass"), attr(table, ".indexCLASS"), class(index))[1]
  if (inherits(table, "xts")) {
    zone <- c(attr(index, "tzone"), attr(table, "tzone"), "UTC")[1]
    index <- .POSIXct(as.vector(unclass(index)), zone)
    forms <- c(Date = "%Y-%m-%d", yearmon = "%Y-%m", yearqtr = "%Y")
    if (kind %in% names(forms)) {
      return(paste0(format(index, forms[[kind]]), if (kind == "yearqtr") quarters(index)))
    }
  }
  if (inherits(index, c("Date", "POSIXt"))) format_cells(index) else format(as.vector(unclass(index)), digits = 10, trim = TRUE)
}

describe_table <- function(table) {
  if (inherits(table, "zoo")) {
    labels <- list(zoo_times(table), attr(table, "dimnames")[[2]])
    table <- matrix(as.vector(unclass(table)), length(labels[[1]]), dimnames = labels)
  }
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

# An object from another R: the one that a user of rpy2 has in their own process.
describe_serialized <- function(raw) describe(unserialize(raw))
