# The build function of a dlmMLE call: its code as data, and the models that it gives.

describe_build <- function(record) {
  build <- record$arguments$build
  more <- record$arguments[setdiff(names(record$arguments), names(formals(dlm::dlmMLE)))]
  more <- more[names(more) %in% names(formals(build))]
  # On copies of the variables that it uses, so that <<- changes nothing of the script's.
  used <- Filter(function(name) exists(name, environment(build)), unique(all.names(body(build))))
  known <- mget(used, environment(build), inherits = TRUE)
  environment(build) <- list2env(known, parent = environment(build))
  at <- function(point) {
    utils::capture.output(model <- do.call(build, c(list(point), more), quote = TRUE))
    model
  }
  defaults <- Filter(function(x) is.numeric(x) || is.logical(x), formals(build)[-1])
  constants <- c(more, defaults, Filter(Negate(is.function), known))
  list(
    parameter = names(formals(build))[1], body = syntax(body(build)),
    constants = constants[!duplicated(names(constants))],
    first = at(record$arguments$parm), last = at(record$value$par)
  )
}

syntax <- function(code) {
  if (is.call(code)) {
    given <- as.list(code)[-1]
    head <- sub("^(dlm|base|stats)::", "", one_line(code[[1]]))
    if (head == "function") given <- list()
    list(call = gsub("`", "", head), arguments = unname(lapply(given, syntax)), names = names(given))
  } else if (is.symbol(code)) {
    list(symbol = as.character(code))
  } else {
    list(value = encode(code))
  }
}

# The record of the dlmMLE call whose estimates the script is now passing to its build function.
fitted_by <- function(frames) {
  for (record in rev(state$searches)) {
    for (n in frames) {
      if (identical(sys.function(n), record$arguments$build)) {
        point <- get(record$build$parameter, sys.frame(n))
        if (identical(point, record$value$par)) return(record)
      }
    }
  }
}
