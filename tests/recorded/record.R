# Record what vars, urca and dlm give, by ordinary calls that share no code with the
# bridge. The tests compare both engines with these files, also where R is absent.
#
#     Rscript tests/recorded/record.R [FOLDER]     (from the repository's root)
#
# canada.csv is the Canada data set of vars: OECD labour-market series, 1980-2000.

suppressPackageStartupMessages({
  library(vars)
  library(urca)
  library(dlm)
})

folder <- c(commandArgs(trailingOnly = TRUE), "tests/recorded")[1]
lines <- character()
keep <- function(case, quantity, value) {
  # Matrices go row by row.
  numbers <- paste(sprintf("%.13g", as.vector(t(value))), collapse = " ")
  lines <<- c(lines, paste(case, quantity, numbers, sep = "\t"))
}
keep_test <- function(case, quantity, test) {
  keep(case, quantity, c(test$statistic, test$p.value, test$parameter))
}
save_table <- function(table, name) {
  write.csv(table, file.path(folder, name), row.names = FALSE, quote = FALSE)
}

quarters <- sprintf("%dQ%d", floor(time(Canada)), cycle(Canada))
save_table(data.frame(quarter = quarters, Canada), "canada.csv")

set.seed(1)
seeded <- matrix(rnorm(600), 120, dimnames = list(NULL, c("a", "b", "c", "x", "z")))
for (t in 3:120) {
  seeded[t, 1:3] <- seeded[t, 1:3] + 0.5 * seeded[t - 1, c(2, 3, 3)] -
    0.3 * seeded[t - 2, 1:3] + 0.4 * seeded[t, "x"] + (t %% 4 == 1) + 0.01 * t
}
seeded <- round(seeded, 4)
save_table(seeded, "seeded.csv")

kenya <- as.matrix(read.csv("data/kenya_agriculture.csv")[-1])
series <- list(
  canada = unclass(Canada)[, ],
  kenya = diff(log(kenya), differences = 2),
  seeded = seeded[1:114, 1:3]
)
future <- seeded[115:120, 4:5]

# VARs. A case reads data/lags/type/season/exog.
cases <- rbind(
  expand.grid(data = "canada", p = 1:2, season = c(0, 4), exog = 0),
  expand.grid(data = "kenya", p = 1, season = 0, exog = 0),
  data.frame(data = "seeded", p = c(1, 3, 2), season = c(0, 4, 12), exog = c(1, 1, 0))
)
for (i in seq_len(nrow(cases))) {
  for (type in c("none", "const", "trend", "both")) {
    data <- as.character(cases$data[i])
    case <- paste(data, cases$p[i], type, cases$season[i], cases$exog[i], sep = "/")
    y <- series[[data]]
    season <- if (cases$season[i] > 0) cases$season[i]
    exog <- if (cases$exog[i] > 0) seeded[1:114, 4:5]
    fit <- VAR(y, p = cases$p[i], type = type, season = season, exogen = exog)
    short <- data == "kenya"

    keep(case, "params", Bcoef(fit))
    keep(case, "std_errors", t(sapply(coef(fit), function(table) table[, 2])))
    keep(case, "pvalues", t(sapply(coef(fit), function(table) table[, 4])))
    keep(case, "last_residuals", tail(resid(fit), 2))
    keep(case, "covres", summary(fit)$covres)
    keep(case, "loglik", as.numeric(logLik(fit)))
    keep(case, "roots", roots(fit))
    order <- VARselect(y, if (short) 2 else 4, type, season, exog)
    keep(case, "criteria", t(order$criteria))
    keep(case, "selection", order$selection)
    for (count in 1:2) {
      tests <- causality(fit, cause = colnames(y)[seq_len(count)])
      keep_test(case, paste0("granger", count), tests$Granger)
      keep_test(case, paste0("instantaneous", count), tests$Instant)
    }
    keep_test(case, "normality", normality.test(fit)$jb.mul$JB)
    for (method in c("PT.asymptotic", "PT.adjusted", "BG", "ES")) {
      test <- if (short) {
        serial.test(fit, lags.pt = 4, lags.bg = 1, type = method)
      } else {
        serial.test(fit, type = method)
      }
      keep_test(case, method, test$serial)
    }
    if (!short) keep_test(case, "arch", arch.test(fit)$arch.mul)
    # Responses go impulse by impulse, and shares series by series.
    if (cases$season[i] != 12) {
      for (kind in list(c(TRUE, FALSE), c(FALSE, TRUE))) {
        found <- irf(fit, n.ahead = 3, ortho = kind[1], cumulative = kind[2], boot = FALSE)
        keep(case, if (kind[1]) "orthogonal" else "cumulative", do.call(rbind, found$irf))
      }
      keep(case, "fevd", do.call(rbind, fevd(fit, n.ahead = 3)))
    }
    ahead <- predict(fit, n.ahead = 6, ci = 0.9, dumvar = if (!is.null(exog)) future)
    for (part in c("fcst", "lower", "upper")) {
      keep(case, part, sapply(ahead$fcst, function(table) table[, part]))
    }
  }
}

# ADF. A case reads adf/column/rows/type/lags/selectlags.
keep_adf <- function(x, name, type, lags, select) {
  test <- ur.df(x, type, lags, select)
  used <- sum(grepl("z.diff.lag", rownames(test@testreg$coefficients)))
  case <- paste("adf", name, length(x), type, lags, select, sep = "/")
  keep(case, "test", c(test@teststat[1], test@cval[1, ], used, length(test@res)))
}
for (type in c("none", "drift", "trend")) {
  for (name in colnames(Canada)) {
    for (lags in c(0, 1, 4)) keep_adf(Canada[, name], name, type, lags, "Fixed")
    for (select in c("AIC", "BIC")) keep_adf(Canada[, name], name, type, 8, select)
  }
  # Either side of each step in the table of critical values.
  for (rows in c(25, 26, 50, 51, 100, 101, 250, 251, 500, 501)) {
    keep_adf(cumsum(as.vector(seeded))[1:rows], "walk", type, 1, "Fixed")
  }
}

# KPSS and Phillips-Perron. A case reads window/column/trend/lags.
for (name in colnames(Canada)) {
  for (trend in c(FALSE, TRUE)) {
    for (lags in c("short", "long")) {
      case <- paste("window", name, trend, lags, sep = "/")
      test <- ur.kpss(Canada[, name], if (trend) "tau" else "mu", lags)
      keep(case, "kpss", c(test@teststat, test@cval[c(4, 2, 1)], test@lag))
      test <- ur.pp(Canada[, name], "Z-tau", if (trend) "trend" else "constant", lags)
      keep(case, "phillips_perron", c(test@teststat, test@cval, test@lag))
    }
  }
}

errors <- resid(VAR(seeded[, 1:3], 1))[, "a"]
keep("correlogram", "acf", acf(errors, 20, plot = FALSE)$acf[-1])
keep("correlogram", "pacf", c(pacf(errors, 20, plot = FALSE)$acf))

# A VAR(2) of two series, measured three ways, with gaps.
observed <- seeded[1:40, 1:3]
observed[cbind(c(1, 5, 5, 9, 9, 9, 40), c(2, 1, 3, 1, 2, 3, 1))] <- NA
model <- dlm(
  m0 = c(1, -1, 0.5, 2), C0 = diag(c(2, 3, 2, 3)),
  GG = rbind(c(0.5, 0.1, 0, 0), c(0.4, 0.5, 0.25, 0), diag(1, 2, 4)),
  W = bdiag(matrix(c(0.9, 0.2, 0.2, 0.4), 2), matrix(0, 2, 2)),
  FF = cbind(rbind(c(1, 0), c(0.5, 1), c(-1, 2)), 0, 0),
  V = matrix(c(0.3, 0.1, 0, 0.1, 0.2, 0, 0, 0, 0.5), 3)
)
found <- dlmFilter(observed, model)
keep("dlm", "filtered", found$m[-1, 1:2])
keep("dlm", "predicted", found$a[, 1:2])
variances <- dlmSvd2var(found$U.C, found$D.C)[-1]
keep("dlm", "filtered_cov", t(sapply(variances, function(x) x[1:2, 1:2])))
keep("dlm", "dlmLL", dlmLL(observed, model))

writeLines(lines, file.path(folder, "output.tsv"))
