# Make the packages' functions report the calls that the script makes.
#
# A function keeps its arguments, its environment and its own frame, so match.call(),
# substitute() and the order in which arguments are evaluated stay as they are. Its body gains
# a first line, and keeps an argument's value before it overwrites it.

WHOLE <- c("vars", "urca", "dlm")
SOME <- list(
  stats = "Box.test", tseries = c("adf.test", "kpss.test", "pp.test"), forecast = "ndiffs",
  lmtest = "grangertest.default"
)
DEVICES <- list(
  grDevices = c("pdf", "png", "jpeg", "bmp", "tiff", "svg", "postscript", "cairo_pdf", "cairo_ps"),
  ragg = c("agg_png", "agg_jpeg", "agg_tiff"), svglite = "svglite"
)

watch_packages <- function() {
  lapply(c(WHOLE, names(SOME), names(DEVICES)), function(package) {
    when_loaded(package, function() watch(package))
  })
}

watch <- function(package) {
  home <- asNamespace(package)
  methods <- getNamespaceInfo(home, "S3methods")
  names <- if (package %in% WHOLE) union(getNamespaceExports(home), unlist(methods[, 3])) else c(SOME, DEVICES)[[package]]
  for (name in intersect(names, ls(home, all.names = TRUE))) {
    old <- home[[name]]
    if (!is.function(old) || isS4(old) || "UseMethod" %in% all.names(body(old))) next
    row <- match(name, unlist(methods[, 3]))
    new <- if (package %in% names(DEVICES)) redirected(old) else watched(old, if (is.na(row)) name else methods[[row, 1]])
    if (identical(getOption("device"), old)) options(device = new)
    replace_binding(name, new, home)
    if (!is.na(row)) registerS3method(methods[[row, 1]], methods[[row, 2]], new, home)
  }
  if (package == "urca") watch_s4("summary", home)
}

watch_s4 <- function(generic, home) {
  tables <- environment(methods::getGeneric(generic, where = home))
  own <- home[[grep(paste0("^.__T__", generic, ":"), ls(home, all.names = TRUE), value = TRUE)]]
  for (signature in ls(own)) {
    method <- own[[signature]]
    if (home_of(method) != "urca") next
    method@.Data <- watched(method@.Data, generic)
    for (table in list(own, tables$.MTable, tables$.AllMTable)) table[[signature]] <- method
  }
}

# The package that a function belongs to, or "" for the script's own.
home_of <- function(f) {
  top <- if (is.primitive(f)) .BaseNamespaceEnv else topenv(environment(f))
  if (identical(top, baseenv())) "base" else if (isNamespace(top)) getNamespaceName(top)[[1]] else ""
}

watched <- function(f, name) {
  arguments <- setdiff(names(formals(f)), "...")
  first <- as.call(list(enter, name, quote(environment()), quote(sys.nframe())))
  last <- as.call(list(leave, quote(environment()), call("returnValue", state)))
  body(f) <- call("{", call("if", first, call("on.exit", last)), keeping(body(f), arguments))
  f
}

keeping <- function(code, arguments) {
  head <- if (is.call(code) && is.symbol(code[[1]])) as.character(code[[1]]) else ""
  if (!is.call(code) || head %in% c("function", "~", "quote", "substitute", "bquote", "expression")) {
    return(code)
  }
  for (n in seq_along(code)[-1]) if (is.call(code[[n]])) code[[n]] <- keeping(code[[n]], arguments)
  if (head == "on.exit") code$add <- TRUE
  if (head %in% c("<-", "=")) {
    target <- code[[2]]
    while (is.call(target)) target <- target[[2]]
    if (as.character(target) %in% arguments) code[[3]] <- as.call(list(keep, code[[3]], as.character(target)))
  }
  code
}

keep <- function(value, name) {
  force(value)
  frame <- parent.frame()
  if (!is.null(frame$.recording)) keep_argument(frame, name)
  value
}

keep_argument <- function(frame, name) {
  kept <- frame$.recording$kept
  if (!exists(name, kept, inherits = FALSE)) kept[[name]] <- tryCatch(get(name, frame), error = function(condition) NULL)
}

enter <- function(name, frame, number) {
  if (state$busy || name %in% DISPLAYS) {
    return(FALSE)
  }
  parents <- sys.parents()
  frames <- via <- NULL
  n <- number
  while (parents[n] > 0 && parents[n] < n) {
    n <- parents[n]
    caller <- sys.function(n)
    home <- home_of(caller)
    if (home != "") {
      called <- sub("[.](default|formula)$", "", one_line(sys.call(n)[[1]]))
      # AIC() reaches logLik(), and grangertest() its own default method.
      stands_in <- is.null(frames) && called %in% c("AIC", "BIC", "grangertest")
      by_name <- is.null(frames) && !is.primitive(caller) && name %in% all.names(body(caller))
      if (stands_in) via <- n else if (by_name || home %in% c(WHOLE, "tseries", "forecast", "stats")) return(FALSE)
    }
    frames <- c(frames, n)
  }
  if (Sys.getpid() != state$process) {
    state$busy <- TRUE
    file.create(paste0(settings$log, ".fork"))
    return(FALSE)
  }
  is_given <- function(argument) argument == "..." || !eval(call("missing", as.name(argument)), frame)
  arguments <- Filter(is_given, names(formals(sys.function(number))))
  expressions <- sapply(setdiff(arguments, "..."), function(x) eval(call("substitute", as.name(x)), frame), simplify = FALSE)
  expressions <- Filter(function(x) !identical(x, quote(expr = )), expressions)
  call <- sys.call(c(via, number)[1])
  if (!is.null(via)) via <- sub("[.].*", "", one_line(call[[1]]))
  if (is.symbol(call[[1]]) || is.function(call[[1]])) call[[1]] <- as.name(c(via, name)[1])
  attributes(call) <- NULL
  frame$.recording <- list(
    name = name, call = call, via = via, arguments = arguments,
    expressions = expressions, kept = new.env(parent = emptyenv())
  )
  TRUE
}

# `value` is `state` if the call ended in an error.
leave <- function(frame, value) {
  open <- frame$.recording
  failed <- identical(value, state)
  fault <- quietly({
    wanted <- if (failed) NULL else open$arguments
    for (name in setdiff(wanted, "...")) keep_argument(frame, name)
    arguments <- mget(setdiff(as.character(wanted), "..."), open$kept)
    if ("..." %in% wanted) {
      more <- eval(quote(list(...)), frame)
      names(more) <- ifelse(nzchar(methods::allNames(more)), methods::allNames(more), paste0("..", seq_along(more)))
      arguments <- c(arguments, more)
    }
    record_call(open, arguments, if (!failed) value, failed)
  })
  rm(".recording", envir = frame)
  if (inherits(fault, "error")) write_entry(list(kind = "fault", message = conditionMessage(fault)))
}

# A device writes into the output folder. A temporary file stays, as the script may read it.
redirected <- function(device) {
  name <- as.name(names(formals(device))[1])
  # pdf() and postscript() choose their default name by `onefile`, which they set later.
  given <- if (is.call(formals(device)[[1]])) call("if", call("missing", name), "Rplots.pdf", name) else name
  body(device) <- call("{", call("<-", name, as.call(list(in_output, given))), body(device))
  device
}

in_output <- function(path) {
  if (!is.character(path) || path %in% c("", nullfile()) || startsWith(path, tempdir())) {
    return(path)
  }
  dir.create(settings$plots, FALSE)
  file.path(gsub("%", "%%", settings$plots, fixed = TRUE), basename(path))
}
