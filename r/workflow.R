# The Kenya analysis of Musyoki (2023, chapter 5) in plain R, with no Python.
#
#     Rscript r/workflow.R [DATA.csv [RESULTS.csv]]
#
# It prints each step. With RESULTS.csv it also writes the numbers, one per line. It
# shares no code with the bridge, so the tests use it as a second opinion on
#
#     pyvarbridge report DATA.csv --log --deterministic trend --noise 0.001

suppressPackageStartupMessages({
  library(vars)
  library(urca)
  library(dlm)
})

noise <- 0.001
horizon <- 5

given <- commandArgs(trailingOnly = TRUE)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
here <- dirname(gsub("~+~", " ", script, fixed = TRUE))
example <- Sys.glob(file.path(here, "..", "*data", "kenya_agriculture.csv"))
table <- read.csv(c(given, example)[1])
logs <- log(ts(table[-1], start = table[1, 1]))
series <- colnames(logs)
k <- length(series)

results <- list()
show <- function(title, name, value) {
  cat("\n==", title, "==\n")
  print(value, digits = 6)
  results[[name]] <<- as.vector(t(value))
}

# 1. Difference until the ADF test rejects a unit root in every series.
for (differences in 0:2) {
  y <- if (differences == 0) logs else diff(logs, differences = differences)
  tests <- lapply(y, ur.df, type = "drift", lags = 1)
  tau <- sapply(tests, function(test) test@teststat[1])
  critical <- tests[[1]]@cval[1, "5pct"]
  title <- sprintf("ADF, %d differences (5%% point %.2f)", differences, critical)
  show(title, paste0("adf", differences), tau)
  if (all(tau < critical)) break
}
show("Differences", "diff", differences)

# 2. Choose the lag, among those that leave two rows for each coefficient.
most <- max(1, which(nrow(y) - 1:10 >= 2 * (k * 1:10 + 1)))
selection <- VARselect(y, lag.max = most, type = "trend")
show("Information criteria", "criteria", t(selection$criteria))
p <- unname(selection$selection["SC(n)"])
show("Lags", "lags", p)

# 3. Fit and test.
fit <- VAR(y, p = p, type = "trend")
Q <- crossprod(resid(fit)) / (fit$obs - ncol(Bcoef(fit)))
show("Coefficients", "params", Bcoef(fit))
show("Residual covariance", "sigma", Q)
show("The same about the mean, as the thesis prints it", "covres", summary(fit)$covres)
show("Log-likelihood", "loglik", as.numeric(logLik(fit)))
show("Root moduli", "roots", roots(fit))
causal <- sapply(series, function(name) {
  sapply(causality(fit, cause = name), function(test) test$p.value[1])
})
show("Granger causality, p-values", "granger", causal["Granger", ])
show("Instantaneous causality, p-values", "instantaneous", causal["Instant", ])
show("Jarque-Bera, p-value", "normality", normality.test(fit)$jb.mul$JB$p.value[1])
portmanteau <- serial.test(fit, lags.pt = max(p + 1, min(16, fit$obs %/% 4)))
show("Portmanteau, p-value", "portmanteau", unname(portmanteau$serial$p.value))

# 4. The updated VAR, started from the first p rows. dlm has no intercept, so the path
# that the trend alone would give is taken out first and put back afterwards.
A <- do.call(cbind, Acoef(fit))
G <- rbind(A, diag(1, k * (p - 1), k * p))
rows <- (p + 1):nrow(y)
drift <- matrix(0, nrow(y), k)
for (t in rows) {
  drift[t, ] <- A %*% as.vector(t(drift[t - 1:p, ])) + Bcoef(fit)[, "trend"] * t
}
W <- matrix(0, k * p, k * p)
W[1:k, 1:k] <- Q
model <- dlm(
  m0 = as.vector(t(y[p:1, ])), C0 = diag(noise, k * p),
  GG = G, W = W, FF = diag(1, k, k * p), V = diag(noise, k)
)
measured <- y[rows, ] - drift[rows, ]
updated <- dlmFilter(measured, model)$m[-1, 1:k] + drift[rows, ]
dimnames(updated) <- list(time(y)[rows], series)
show("Updated path", "filtered", updated)
loglik <- -dlmLL(measured, model) - length(measured) * log(2 * pi) / 2
show("Log-likelihood of the filter", "filter_loglik", loglik)

# 5. Forecast in shillings. Differencing d times makes the logs a VAR(p + d), so the
# error of their forecast follows from that VAR's companion matrix.
point <- sapply(predict(fit, n.ahead = horizon)$fcst, function(f) f[, "fcst"])
polynomial <- cbind(diag(k), -A)
for (order in rev(seq_len(differences))) {
  last <- if (order == 1) logs else diff(logs, differences = order - 1)
  point <- sweep(apply(point, 2, cumsum), 2, last[nrow(last), ], "+")
  polynomial <- cbind(polynomial, 0 * Q) - cbind(0 * Q, polynomial)
}
size <- ncol(polynomial) - k
companion <- rbind(-polynomial[, -(1:k)], diag(1, size - k, size))
variance <- matrix(0, size, size)
margin <- point
for (step in 1:horizon) {
  variance <- companion %*% variance %*% t(companion)
  variance[1:k, 1:k] <- variance[1:k, 1:k] + Q
  margin[step, ] <- qnorm(0.975) * sqrt(diag(variance)[1:k])
}
rownames(point) <- end(logs)[1] + 1:horizon
show("Forecast (median)", "forecast", exp(point))
show("Lower 95% bound", "lower", exp(point - margin))
show("Upper 95% bound", "upper", exp(point + margin))

if (length(given) > 1) {
  lines <- sprintf("%s,%.17g", rep(names(results), lengths(results)), unlist(results))
  writeLines(c("quantity,value", lines), given[2])
}
