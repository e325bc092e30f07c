# One record for each statistical call, and which of them are written.

# Every call from one place is written up to this many. Later ones are sampled.
ALL_UP_TO <- 50
DISPLAYS <- c("print", "show", "plot", "fanchart", "plotres", "tsdiag")

state <- list2env(list(count = 0, entries = 0, room = 200, busy = FALSE, process = Sys.getpid(), sites = new.env(), places = 0, variables = new.env()))

# Run the recorder's own code, with no effect on the script's warnings or random numbers.
quietly <- function(code) {
  seed <- globalenv()$.Random.seed
  busy <- state$busy
  state$busy <- TRUE
  on.exit({
    state$busy <- busy
    if (!is.null(seed)) {
      assign(".Random.seed", seed, globalenv())
    } else if (!is.null(globalenv()$.Random.seed)) {
      rm(".Random.seed", envir = globalenv())
    }
  })
  tryCatch(suppressMessages(suppressWarnings(code)), error = identity)
}

new_record <- function(name, arguments, value, listed = TRUE, expressions = list()) {
  origins <- lapply(names(arguments), function(one) origin_of(arguments[[one]], one, expressions[[one]]))
  state$count <- state$count + 1
  list2env(list(
    id = state$count, name = name, arguments = arguments, value = value, origins = origins,
    expressions = expressions, listed = listed, written = FALSE
  ))
}

# `open` is what enter() in hooks.R noted.
record_call <- function(open, arguments, value, failed) {
  key <- paste(c(unlist(running_statements()), open$name, substr(one_line(open$call), 1, 300)), collapse = " ")
  site <- state$sites[[key]]
  if (is.null(site)) {
    state$places <- state$places + 1
    site <- state$sites[[key]] <- list2env(list(number = state$places, count = 0))
    site$place <- locate(open$call, unique(c(open$name, sub("<-$", "", open$name), open$via)))
  }
  record <- new_record(open$name, arguments, value, TRUE, open$expressions)
  site$count <- site$count + 1
  site$last <- record
  list2env(c(open[c("call", "via")], list(site = site, nth = site$count, failed = failed)), record)
  if (record$name == "dlmMLE" && !failed) record$surroundings <- surroundings(arguments$build)
  if (site$count <= ALL_UP_TO || is_round(site$count)) write_record(record)
  if (!failed) offer(record)
}

is_round <- function(count) grepl("^[125]0+$", sprintf("%.0f", count))

# The script's variables and functions that a function uses, as they are now.
surroundings <- function(f, known = list()) {
  for (name in setdiff(all.names(body(f)), c(names(known), names(formals(f))))) {
    home <- environment(f)
    while (!exists(name, home, inherits = FALSE) && !identical(home, topenv(home))) home <- parent.env(home)
    if (isNamespace(home) || !exists(name, home, inherits = FALSE)) next
    value <- tryCatch(home[[name]], error = function(condition) NULL)
    known[name] <- list(value)
    if (is.function(value) && home_of(value) == "") known <- surroundings(value, known)
  }
  known
}

describe_argument <- function(name, value, origin = NULL, expression = NULL) {
  is_own <- is.function(value) && home_of(value) == ""
  code <- if (is_own) as.call(list(quote(`function`), formals(value), body(value))) else if (is.function(value)) expression
  list(name = name, value = encode_argument(value), origin = origin$id, code = if (is.language(code)) syntax(code))
}

# The calls that it builds on are written first. A long chain of them is cut.
write_record <- function(record, depth = 0) {
  if (record$written) {
    return()
  }
  record$written <- TRUE
  origins <- if (depth > 20) list(NULL) else record$origins
  for (origin in origins) if (!is.null(origin)) write_record(origin, depth + 1)
  names <- as.character(names(record$arguments))
  arguments <- if (length(names)) Map(describe_argument, names, record$arguments, origins, record$expressions[names][seq_along(names)])
  again <- tryCatch(repeat_with_care(record$name, record$arguments), error = function(condition) NULL)
  write_entry(c(record$site$place[c("file", "line")], list(
    kind = "call", id = record$id, name = record$name,
    text = if (record$listed) one_line(record$call), listed = record$listed, via = record$via,
    site = record$site$number, nth = record$nth, failed = record$failed, arguments = unname(arguments),
    surroundings = unname(Map(describe_argument, as.character(names(record$surroundings)), record$surroundings)),
    repeated = encode(again$value), repeated_how = again$how, result = if (record$listed) encode(record$value)
  )))
}

finish <- function(...) {
  if (Sys.getpid() == state$process) {
    for (site in as.list(state$sites)) quietly(write_record(site$last))
    write_entry(c(list(kind = "end", reads = touched$paths), quietly(locate(NULL, character()))))
  }
}
