# Base R on a file of monthly data: indices, recycling, missing values, time series and loops.
raw <- read.csv("monthly.csv")
raw$date <- as.Date(raw$date)
n <- nrow(raw)
price <- raw$price
gappy <- raw[["gappy"]]

# Indices
first <- price[1]; last <- price[n]; recent <- price[(n - 3):n]
inner <- price[-c(1, n)]; later <- price[-(1:3)]; earlier <- price[-length(price)]
odd <- price[c(TRUE, FALSE)]; high <- price[price > mean(price)]; backwards <- price[n:1]
change <- price[-1] - price[-n]; beyond <- price[(n - 1):(n + 2)]
training <- raw[1:floor(0.8 * n), c("price", "rate")]; testing <- raw[-(1:floor(0.8 * n)), 2:3]
column <- raw[, 2]; kept <- raw[, 2, drop = FALSE]; numbers <- raw[-c(1, 5, 6)]
north <- raw[raw$region == "north" & raw$rate > 0, ]; cell <- raw[n, "rate"]
peak <- raw$date[which.max(price)]; sorted <- raw[order(raw$rate, decreasing = TRUE), ]
m <- as.matrix(raw[2:4]); row <- m[n, ]; block <- m[c(1, n), c(1, 3)]; flat <- m[n + 2]
shaped <- matrix(c(1, 0, 2, 0, 3, 4), c(3, 2)); reshaped <- matrix(c(m), dim(m))

# Recycling and missing values
signs <- suppressWarnings(price * c(1, -1, 2)); centred <- m - colMeans(m)[1]; shares <- m / rowSums(m)
suppressWarnings(recycled <- m * c(1, 10, 100))
missing_mean <- mean(gappy); known_mean <- mean(gappy, na.rm = TRUE); spread <- sd(gappy, na.rm = TRUE)
flag <- ifelse(gappy > 0, 1, 0); count <- sum(is.na(gappy)); running <- cumsum(gappy)
other <- subset(raw, gappy != 0.5, select = c(price, gappy)); complete <- na.omit(raw)
where <- which(!(gappy > 0)); both <- (price > 100) + (raw$rate > 0); levels <- quantile(price, c(0.1, 0.9))

# A changed copy leaves its source alone
copy <- price; copy[copy > 100] <- 0; table <- raw; table$price[2] <- NA; table$twice <- 2 * table$rate
table[is.na(table)] <- 0; names(table)[2] <- "p"; counts <- rep(0, 3); counts[2] <- mean(price)
store <- list(values = copy); copy[1] <- -1; store$values[2] <- -2
A <- diag(3); A[lower.tri(A)] <- price[1:3]; A[1, ] <- tail(price, 3); diag(A) <- 1

# Time series are matched by their times
y <- ts(raw[, 2:4], start = c(2001, 3), frequency = 12); p <- y[, "price"]
growth <- 100 * diff(log(p), 12); twice <- diff(p, differences = 2); ratio <- p / lag(p, -1)
joined <- cbind(growth, rate = y[, "rate"], lead = lag(p, 2)); common <- na.omit(joined)
shared <- ts.intersect(growth, p); part <- window(y, start = c(2002, 1), end = end(y) - c(0, 1))
gap <- p - window(p, start = 2003); quarterly <- aggregate(window(p, start = 2002), nfrequency = 4, FUN = mean)
times <- time(p); season <- cycle(p); ending <- end(p); smooth <- stats::filter(p, rep(1 / 3, 3))
weekly <- ts(price, start = c(3, 2), frequency = 52); weekly_gap <- weekly - lag(weekly, -2)
counted <- window(ts(price), start = 5); lags <- embed(price, 3); standard <- scale(m)
parts <- decompose(p)$seasonal; loess_parts <- stl(p, "periodic")$time.series; masked <- p; window(masked, 2003, 2004) <- 0

# Text, dates and groups
year <- as.numeric(format(raw$date, "%Y")); label <- paste0(substr(raw$region, 1, 1), "_", year)
months <- seq(as.Date("2001-03-01"), by = "month", length.out = n); clean <- gsub("th$", "", toupper(label))
by_region <- aggregate(price ~ region, raw, mean); medians <- tapply(price, raw$region, median)
merged <- merge(raw[n:4, c("rate", "date")], raw[1:(n - 2), c("date", "price")], all.x = TRUE)
deviations <- apply(m, 2, sd); ranges <- sapply(numbers, range); logs <- lapply(raw[2:3], function(x) log(abs(x)))
cat("Last price:", round(last, 2), "of", n, "\n")
print(sprintf("%s has %.2f", names(medians), medians))

for (name in c("price", "rate")) assign(paste0("top.", name), max(raw[[name]]))
tops <- sapply(c("top.price", "top.rate"), function(name) get(name)); sums <- mapply(function(a, b) a + b, price, raw$rate)

# Loops, conditions and functions
rmse <- function(errors, power = 2) {
  if (length(errors) == 0) return(NA)
  errors[1] <- 0
  mean(abs(errors)^power)^(1 / power)
}
errors <- c(); rows <- NULL; fits <- list()
for (t in (n - 5):(n - 1)) {
  if (price[t] < 0) next
  guess <- mean(price[1:t])
  errors <- c(errors, price[t + 1] - guess)
  rows <- rbind(rows, data.frame(t = t, guess = guess))
  fits[[paste0("t", t)]] <- guess
}
score <- rmse(errors); absolute <- rmse(change, power = 1)
verdict <- if (n > 65) "long" else "short"
if (n %% 2 == 0) half <- n / 2 else half <- (n + 1) / 2
k <- 1; while (sum(price[1:k]) < sum(price) / 2) k <- k + 1

# Statistics beside the three packages
line <- lm(price ~ rate + log(output) + region, data = raw); slopes <- coef(summary(line)); fit_r2 <- summary(line)$r.squared
predicted <- predict(line, newdata = tail(raw, 4)); white <- lmtest::coeftest(line, vcov = sandwich::vcovHC(line, "HC1"))
memory <- acf(change, lag.max = 5, plot = FALSE)$acf[2]
partial <- pacf(change, plot = FALSE)$acf[1:3]; correlations <- cor(m)
