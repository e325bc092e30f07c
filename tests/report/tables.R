# What test_tables.py expects in each table, for the data in the file `path`.

x <- as.matrix(read.csv(path)[, -1])
y <- diff(x)
fit <- VAR(y, p = 2)
own <- summary(fit)
each <- function(f) sapply(colnames(y), f)
for (i in 1:4) keep(table = sapply(coef(fit), function(one) one[, i]))
keep(r2 = sapply(own$varresult, `[[`, "r.squared"), loglik = logLik(fit))
keep(adjusted = sapply(own$varresult, `[[`, "adj.r.squared"), sigma = own$covres)
keep(criteria = t(VARselect(y, 4)$criteria), roots = roots(fit))
for (cause in colnames(y)) for (effect in colnames(y)) {
  frame <- cbind(target = fit$datamat[[effect]], fit$datamat[4:9])
  fewer <- frame[!startsWith(names(frame), paste0(cause, "."))]
  f <- anova(lm(target ~ ., fewer), lm(target ~ ., frame))$F[2]
  keep(pair = pf(f, 2, 3 * (fit$obs - 7), lower.tail = FALSE))
}
for (name in colnames(y)) keep(rest = lapply(causality(fit, name), `[`, c("statistic", "p.value")))
for (step in c(1, 10)) keep(fevd = t(sapply(fevd(fit, 10), function(one) one[step, ])))
tests <- list(
  normality.test(fit)$jb.mul$JB, serial.test(fit)$serial, serial.test(fit, type = "BG")$serial,
  serial.test(fit, type = "ES")$serial, arch.test(fit)$arch.mul
)
for (test in tests) keep(residual = c(test$statistic, test$p.value))
for (z in list(x, y)) keep(adf = each(function(n) ur.df(z[, n], "drift", 1)@teststat[1]))
keep(pp = each(function(n) ur.pp(y[, n], "Z-tau")@teststat))
keep(kpss = each(function(n) ur.kpss(y[, n])@teststat))
for (type in c("trace", "eigen")) keep(johansen = rev(ca.jo(x, type, K = 3)@teststat))

ahead <- function(rows, steps) {
  changes <- sapply(predict(VAR(diff(x[1:rows, ]), p = 2), n.ahead = steps)$fcst, `[`, 1:steps)
  sweep(matrix(apply(matrix(changes, steps), 2, cumsum), steps), 2, x[rows, ], "+")
}
keep(forecast = ahead(nrow(x), 5))
summed <- apply(Psi(fit, 4), c(1, 2), cumsum)
keep(margin = qnorm(0.975) * sqrt(apply(apply(summed^2, c(1, 2), sum), 2, cumsum)))
origins <- 40:79
errors <- list(
  t(sapply(origins, ahead, 1)), x[origins, ], t(sapply(origins, function(n) colMeans(x[1:n, ])))
)
for (e in lapply(errors, `-`, x[origins + 1, ])) keep(rmse = sqrt(colMeans(e^2)), mae = colMeans(abs(e)))
keep(predicted = sqrt(colMeans(resid(fit)^2)), z = sweep(resid(fit), 2, sqrt(diag(own$covres)), "/"))

jo <- ca.jo(x, K = 3, spec = "transitory")
vecm <- cajorls(jo, 1)
keep(beta = vecm$beta, alpha = coef(vecm$rlm)["ect1", ], dl1 = coef(vecm$rlm)["a.dl1", ])
