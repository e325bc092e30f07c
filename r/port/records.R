# One record for each call, and which of them are written.

# Every call from one place is written up to this many. Later ones are sampled.
ALL_UP_TO <- 50
DISPLAYS <- c("print", "show", "plot", "fanchart", "plotres", "tsdiag")

state <- list2env(list(count = 0, entries = 0, room = 200, busy = FALSE, process = Sys.getpid(), sites = new.env(), variables = new.env()))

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
  origins <- lapply(names(arguments), function(one) {
    origin_of(arguments[[one]], name, !name %in% DISPLAYS, expressions[[one]])
  })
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
    site <- state$sites[[key]] <- list2env(list(number = length(state$sites), count = 0))
    site$place <- locate(open$call, unique(c(open$name, sub("<-$", "", open$name), open$via)))
  }
  record <- new_record(open$name, arguments, value, TRUE, open$expressions)
  site$count <- site$count + 1
  site$last <- record
  more <- list(site = site, nth = site$count, failed = failed, fitted_by = fitted_by(open$frames))
  list2env(c(open[c("call", "via")], more), record)
  if (record$name == "dlmMLE" && !failed) {
    record$build <- tryCatch(describe_build(record), error = function(condition) NULL)
    if (!is.null(record$build)) state$searches <- c(utils::tail(state$searches, 20), record)
  }
  if (site$count <= ALL_UP_TO || is_round(site$count)) write_record(record)
  if (!failed && is.null(record$fitted_by) && !record$name %in% DISPLAYS) offer(record)
}

is_round <- function(count) grepl("^[125]0+$", sprintf("%.0f", count))

# The calls that it builds on are written first. A long chain of them is cut.
write_record <- function(record, depth = 0) {
  if (record$written) {
    return()
  }
  record$written <- TRUE
  described <- function(value, origin, expression = NULL) {
    if (depth > 20) origin <- NULL
    if (!is.null(origin)) write_record(origin$record, depth + 1)
    list(
      value = encode_argument(value), origin = origin$record$id, part = origin$part,
      expression = if (is.language(expression)) one_line(expression)
    )
  }
  expressions <- lapply(names(record$arguments), function(name) record$expressions[[name]])
  arguments <- Map(described, record$arguments, record$origins, expressions)
  build <- record$build
  if (!is.null(build)) {
    build$constants <- lapply(build$constants, function(x) described(x, origin_of(x, "", FALSE)))
    build[c("first", "last")] <- lapply(build[c("first", "last")], encode, whole = TRUE)
  }
  again <- tryCatch(repeat_with_care(record$name, record$arguments), error = function(condition) NULL)
  write_entry(c(record$site$place, list(
    kind = if (record$name %in% DISPLAYS) "display" else "call", id = record$id, name = record$name,
    text = if (record$listed) one_line(record$call), listed = record$listed, via = record$via,
    site = record$site$number, nth = record$nth, failed = record$failed, fitted_by = record$fitted_by$id,
    arguments = if (length(arguments)) arguments, build = build,
    repeated = encode(again$value), repeated_how = again$how,
    result = if (!record$name %in% DISPLAYS) encode(record$value)
  )))
}

finish <- function(...) {
  if (Sys.getpid() == state$process) {
    for (site in as.list(state$sites)) quietly(write_record(site$last))
    write_entry(c(list(kind = "end", inputs = touched$paths), quietly(locate(NULL, character()))))
  }
}
