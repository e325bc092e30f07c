# The recorder of `pyvarbridge port`. Rscript loads this file as its site profile, and then
# runs the user's script as it always does. The bridge does not load this folder.
#
# Nothing is put where the script could see it, and the script's own R processes start plainly.

globalCallingHandlers(error = local(envir = new.env(parent = baseenv()), {
  settings <- as.list(Sys.getenv(paste0("PYVARBRIDGE_PORT_", c("CODE", "SCRIPT", "LOG", "PLOTS", "PROFILE", "SECONDS"))))
  Sys.unsetenv(c("R_PROFILE", names(settings)))
  names(settings) <- c("code", "script", "log", "plots", "profile", "seconds")
  for (file in c("values", "lines", "builds", "origins", "records", "repeats", "files", "hooks")) {
    sys.source(file.path(settings$code, paste0(file, ".R")), environment())
  }
  if (nzchar(settings$profile)) Sys.setenv(R_PROFILE = settings$profile)
  site <- if (nzchar(settings$profile)) settings$profile else file.path(R.home("etc"), "Rprofile.site")
  if (file.exists(site)) sys.source(site, globalenv())

  write_entry(list(kind = "start"))
  watch_packages()
  watch_files()
  addTaskCallback(next_statement)
  reg.finalizer(state, finish, onexit = TRUE)
  # Python ends this process at its time limit. This is in case Python has been killed.
  setSessionTimeLimit(elapsed = as.numeric(settings$seconds) + 10)
  note_error
}))
