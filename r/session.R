# The way in and out of R for every call that the bridge makes.
#
# The bridge loads this file, and those in the folders beside it, into a private environment
# whose parent is base R. Nothing is attached and nothing goes into the global
# environment, so everything outside base is called as package::name.
#
# A function with the name of a native one is its counterpart: it takes the same arguments
# and returns the same fields. Rows and columns that cross the bridge count from 0.

# Compiling these functions takes a short job longer than it saves. A long one gains.
invisible(compiler::enableJIT(0))

# Call one of the bridge's functions. Errors and warnings come back as data.
guarded_call <- function(name, arguments) {
  if (proc.time()[[1]] > 4) compiler::enableJIT(3)
  warned <- character()
  note_warning <- function(condition) {
    warned <<- c(warned, conditionMessage(condition))
    invokeRestart("muffleWarning")
  }
  outcome <- tryCatch(
    withCallingHandlers(
      list(value = plain(do.call(name, arguments, quote = TRUE))),
      warning = note_warning,
      message = function(condition) invokeRestart("muffleMessage")
    ),
    error = function(condition) list(error = enc2utf8(conditionMessage(condition)))
  )
  c(outcome, list(warnings = enc2utf8(unique(warned))))
}

# Reduce a result to lists, strings and doubles. An integer NA would otherwise reach
# Python as -2147483648.
plain <- function(value) {
  if (is.list(value)) {
    return(lapply(value, plain))
  }
  if (is.character(value)) {
    return(enc2utf8(as.vector(ifelse(is.na(value), "", value), "character")))
  }
  structure(as.double(value), dim = dim(value))
}

# Load packages. Give R's version and theirs, and the errors of those that fail.
load_versions <- function(packages) {
  loaded <- lapply(packages, function(package) {
    tryCatch(getNamespaceVersion(loadNamespace(package)), error = identity)
  })
  failed <- vapply(loaded, inherits, logical(1), "error")
  list(
    versions = c(as.character(getRversion()), unlist(loaded[!failed])),
    problems = unique(vapply(loaded[failed], conditionMessage, character(1)))
  )
}
