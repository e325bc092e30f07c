# Each statement of the script: its syntax tree, the variables that it changed, and what it printed.

# Of the values that one statement prints, this many are kept.
MOST_SHOWN <- 30
# A file that is sourced inside one of these is still followed statement by statement.
WRAPPERS <- c("try", "suppressMessages", "suppressWarnings", "suppressPackageStartupMessages", "invisible")

seen <- list2env(list(variables = list(), borrowed = character(), shown = list(), printed = 0, notes = NULL, calls = 0))

# `twin` is the same code with source references, which give the lines inside braces.
syntax <- function(code, twin = NULL, line = NULL) {
  if (is.symbol(code)) {
    return(list(symbol = as.character(code), line = line))
  }
  if (is.function(code)) {
    return(list(symbol = "a function", line = line))
  }
  if (!is.call(code)) {
    return(list(constant = TRUE, value = encode(code), line = line))
  }
  if (!is.call(twin) || length(twin) != length(code)) twin <- code
  if (identical(code[[1]], quote(`function`))) {
    defaults <- unname(lapply(as.list(code[[2]]), syntax))
    return(list(body = syntax(code[[3]], twin[[3]]), defaults = defaults, names = names(code[[2]]), line = line))
  }
  lines <- lapply(attr(twin, "srcref"), `[`, 1)
  parts <- lapply(seq_along(code), function(n) syntax(code[[n]], twin[[n]], if (n <= length(lines)) lines[[n]]))
  list(head = parts[[1]], arguments = parts[-1], names = names(code)[-1], text = one_line(code, 2), line = line)
}

after_statement <- function(code, value, ok, visible) {
  record_statement(code, value, visible, settings$script, position$statement)
  position$statement <- position$statement + 1
  TRUE
}

# Stands in for withVisible() inside source().
after_sourced <- function(x) {
  result <- withVisible(x)
  running <- quietly(running_statements())
  frame <- parent.frame()
  if (identical(frame$envir, globalenv()) && length(running) > 1 && all(vapply(running[-1], is_source, NA))) {
    record_statement(frame$ei[[1]], result$value, result$visible && frame$print.eval, running[[1]]$path, running[[1]]$number)
  }
  result
}

is_source <- function(statement) {
  code <- quietly(parsed(statement$path)$code[[statement$number]])
  while (is.call(code) && one_line(code[[1]]) %in% WRAPPERS) code <- code[[2]]
  is.call(code) && identical(code[[1]], quote(source))
}

record_statement <- function(code, value, visible, path, number) {
  fault <- quietly({
    for (site in as.list(state$sites)) write_record(site$last)
    state$sites <- new.env()
    visible <- visible || inherits(value, "acf") && !grepl("^(<-|=)$", one_line(code[[1]]))
    if (visible) note_shown(list(value), FALSE)
    file <- parsed(path)
    names <- names_reached(code)
    write_entry(c(changes(), list(
      kind = "statement", file = file$path, lines = file$statements[[number]], comments = file$comments[file$comments$statement == number, ],
      syntax = syntax(code, file$code[[number]]), visible = visible, shown = seen$shown, printed = seen$printed,
      homes = homes_of(names), borrowed = borrowed(code, names), reads = touched$paths, made = touched$made, folder = getwd(),
      notes = seen$notes, sourced = is_source(list(path = path, number = number)), last_call = state$count
    )))
  })
  if (inherits(fault, "error")) write_entry(list(kind = "fault", message = conditionMessage(fault)))
  touched$paths <- touched$made <- seen$notes <- NULL
  seen$shown <- list()
  seen$printed <- 0
}

changes <- function() {
  now <- as.list(globalenv(), all.names = TRUE)
  now$.Random.seed <- NULL
  before <- seen$variables
  is_new <- function(name) !name %in% names(before) || !identical(now[[name]], before[[name]])
  changed <- Filter(is_new, sort(as.character(names(now))))
  # data.table changes a table in place, which a reference to it would not show.
  seen$variables <- lapply(now, function(x) if (inherits(x, "data.table") && isNamespaceLoaded("data.table")) data.table::copy(x) else x)
  list(changed = changed, values = unname(lapply(now[changed], encode)), removed = setdiff(names(before), names(now)))
}

# Every name in the code, and in the script's own functions that it uses.
names_reached <- function(code) {
  names <- unique(all.names(code))
  done <- 0
  while (done < length(names)) {
    done <- done + 1
    f <- get0(names[done], globalenv(), "function", inherits = FALSE)
    if (!is.null(f) && home_of(f) == "") names <- union(names, all.names(body(f)))
  }
  names
}

# The package of each function, since dplyr and stats both have a lag() and a filter().
homes_of <- function(names) {
  functions <- lapply(names, get0, globalenv(), "function")
  known <- !vapply(functions, is.null, NA)
  homes <- structure(vapply(functions[known], home_of, ""), names = names[known])
  if (exists("head.ts", asNamespace("utils")$.__S3MethodsTable__.)) {
    homes["<head of ts>"] <- "stats"
  }
  list(names = names(homes), packages = homes)
}

# Data that come with a package and need no data(), such as Nile or vars::Canada.
borrowed <- function(code, names) {
  values <- lapply(setdiff(names, c(seen$borrowed, ls(globalenv(), all.names = TRUE))), function(name) {
    packages <- Filter(function(place) exists(name, place, inherits = FALSE), grep("^package:", search(), value = TRUE))
    value <- if (length(packages) && packages[1] != "package:base") get(name, packages[1])
    if (is.null(value) && "::" %in% names) value <- exported_data(name, intersect(names, loadedNamespaces()))
    if (is.atomic(value) && length(value) || is.list(value)) list(name = name, value = encode(value))
  })
  values <- Filter(Negate(is.null), values)
  seen$borrowed <- c(seen$borrowed, vapply(values, `[[`, "", "name"))
  values
}

exported_data <- function(name, packages) {
  for (package in setdiff(packages, "base")) {
    value <- get0(name, getNamespaceInfo(package, "lazydata"), inherits = FALSE)
    if (!is.null(value)) return(value)
  }
}

note_shown <- function(values, as_text) {
  if (length(values) == 1 && (inherits(values[[1]], PICTURES) || is.null(values[[1]]))) {
    return()
  }
  seen$printed <- seen$printed + 1
  if (seen$printed <= MOST_SHOWN) seen$shown <- c(seen$shown, list(list(values = unname(lapply(values, encode)), as_text = as_text)))
}
