# What a script takes from its models, and what it chooses from the data.
suppressMessages({library(vars); library(dlm)})
raw <- read.csv("monthly.csv")
y <- ts(cbind(p = log(raw$price), g = log(raw$output), r = raw$rate), start = c(2001, 3), frequency = 12)
chosen <- VARselect(y, lag.max = 6)
lags <- chosen$selection["AIC(n)"]
fit <- VAR(y, p = lags)
errors <- resid(fit)[, "p"]
ljung <- Box.test(errors, lag = 8, type = "Ljung")$p.value
upper <- predict(fit, n.ahead = 4)$fcst$g[4, "upper"]
own_lag <- coef(fit)$p["p.l1", "Estimate"]; constant <- fit$varresult$g$coefficients["const"]
sigma <- summary(fit)$covres; largest <- max(roots(fit)); share <- fevd(fit, 6)$p[6, "r"]
granger <- sapply(colnames(y), function(name) causality(fit, cause = name)$Granger$p.value)
response <- irf(fit, impulse = "r", response = c("g", "p"), boot = FALSE)$irf$r[3, ]
responses <- list()
for (name in colnames(y)) responses[[name]] <- irf(fit, impulse = name, n.ahead = 3, boot = FALSE)$irf[[1]]
portmanteau <- serial.test(fit, lags.pt = 12)$serial$p.value
taus <- apply(y, 2, function(x) ur.df(x, "drift", lags = 2)@teststat[1])
test <- ur.df(diff(y[, "p"]), "drift"); rejected <- test@teststat[1] < test@cval["tau2", "5pct"]

johansen <- ca.jo(y, type = "trace", K = max(lags, 2), ecdet = "const")
top <- johansen@teststat[3]
rank <- min(max(sum(johansen@teststat > johansen@cval[, "5pct"]), 1), 2)
beta <- cajorls(johansen, r = rank)$beta; relation <- johansen@V[, 1]
ahead <- predict(vec2var(johansen, r = rank), n.ahead = 2)$fcst$p[, "fcst"]

forecast_from <- function(rows) predict(VAR(y[1:rows, ], p = 1), n.ahead = 1)$fcst$p[1]
origins <- (nrow(y) - 3):(nrow(y) - 1)
misses <- numeric(length(origins))
for (i in seq_along(origins)) misses[i] <- y[origins[i] + 1, "p"] - forecast_from(origins[i])

smooth <- dlmFilter(y[, "r"], dlmModPoly(1, dV = 1, dW = 0.01))
rough <- dlmFilter(y[, "r"], dlmModPoly(1, dV = 1, dW = 0.9))
variances <- unlist(dlmSvd2var(smooth$U.C, smooth$D.C))[-1]
smoothed <- dlmSmooth(smooth); level <- dropFirst(smoothed$s); with_prior <- smoothed$s
innovations <- residuals(rough, sd = FALSE); next_rate <- dlmForecast(rough, nAhead = 2)$f
