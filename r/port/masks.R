# Functions that behave otherwise for the script than they do for packages.
#
# Those of base stand in Autoloads. That is on every search path just before base, so only the
# script's own code finds them, and search() shows nothing new.

pass_over <- function(note) {
  seen$notes <- c(seen$notes, note)
  invisible(NULL)
}

MASKS <- list(
  print = function(x, ...) {
    force(x)
    if (!state$busy) quietly(note_shown(list(x), FALSE))
    # In the caller's frame, where a method of its own may be.
    eval(as.call(c(quote(base::print), lapply(list(x, ...), enquote))), parent.frame())
  },
  cat = function(..., file = "", sep = " ", fill = FALSE, labels = NULL, append = FALSE) {
    values <- list(...)
    if (!state$busy && identical(file, "")) quietly(note_shown(c(values, ""), TRUE))
    base::cat(..., file = file, sep = sep, fill = fill, labels = labels, append = append)
  },
  setwd = function(dir) {
    folder <- tryCatch(dir, error = function(condition) NULL)
    if (is.character(folder) && isTRUE(dir.exists(folder))) {
      return(base::setwd(folder))
    }
    pass_over("setwd was passed over, because its folder does not exist here.")
    invisible(getwd())
  },
  file.choose = function(new = FALSE) {
    touched$chosen <- touched$chosen + 1
    if (touched$chosen > length(settings$unnamed)) stop("file.choose() needs a person to choose a file", call. = FALSE)
    settings$unnamed[touched$chosen]
  }
)

# Functions that need a person, or that would install something.
PASSED_OVER <- list(
  utils = c("View", "install.packages", "update.packages", "fix", "edit", "browseURL"),
  remotes = c("install_github", "install_version", "install_cran"), devtools = "install_github",
  pacman = "p_install", BiocManager = "install", pak = c("pak", "pkg_install"), renv = c("install", "restore"),
  grDevices = c("x11", "X11", "quartz")
)

mask_functions <- function() {
  list2env(MASKS, .AutoloadEnv)
  # Only R for Windows has windows(). install_github() is often called without its package.
  for (name in c("windows", "win.graph", "install_github")) .AutoloadEnv[[name]] <- passing(name)
  lapply(names(PASSED_OVER), function(package) {
    when_loaded(package, function() {
      home <- asNamespace(package)
      for (name in intersect(PASSED_OVER[[package]], ls(home))) replace_binding(name, passing(name), home)
    })
  })
  sourcing <- base::source
  body(sourcing) <- do.call(substitute, list(body(sourcing), list(withVisible = after_sourced)))
  replace_binding("source", sourcing, baseenv())
}

passing <- function(name) {
  force(name)
  function(...) pass_over(paste(name, "was passed over."))
}

when_loaded <- function(package, action) {
  if (isNamespaceLoaded(package)) action()
  setHook(packageEvent(package, "onLoad"), function(...) action())
}
