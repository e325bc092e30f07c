# The recorder of `pyvarbridge port`. Rscript loads this file as its site profile, and then
# runs the user's script as it always does. The bridge does not load this folder.
#
# Nothing is put among the script's variables, and the script's own R processes start plainly.

globalCallingHandlers(error = local(envir = new.env(parent = baseenv()), {
  keys <- c("code", "script", "log", "plots", "profile", "seconds", "files")
  settings <- as.list(Sys.getenv(paste0("PYVARBRIDGE_PORT_", toupper(keys))))
  Sys.unsetenv(c("R_PROFILE", names(settings)))
  names(settings) <- keys
  # Each file that the user named takes two lines: the script's name for it, if any, and its path.
  pairs <- matrix(strsplit(settings$files, "\n")[[1]], 2)
  settings$given <- structure(pairs[2, ], names = ifelse(nzchar(pairs[1, ]), pairs[1, ], basename(pairs[2, ])))
  settings$unnamed <- pairs[2, !nzchar(pairs[1, ])]
  for (part in c("values", "lines", "origins", "records", "repeats", "files", "statements", "masks", "hooks")) {
    sys.source(file.path(settings$code, paste0(part, ".R")), environment())
  }
  if (nzchar(settings$profile)) Sys.setenv(R_PROFILE = settings$profile)
  site <- if (nzchar(settings$profile)) settings$profile else file.path(R.home("etc"), "Rprofile.site")
  if (file.exists(site)) sys.source(site, globalenv())

  write_entry(list(kind = "start"))
  watch_packages()
  watch_files()
  mask_functions()
  addTaskCallback(after_statement)
  reg.finalizer(state, finish, onexit = TRUE)
  # Python ends this process at its time limit. This is in case Python has been killed.
  setSessionTimeLimit(elapsed = as.numeric(settings$seconds) + 10)
  note_error
}))
