# readr, dplyr, tidyr, lubridate, zoo and xts on a file of monthly data.
suppressMessages({library(xts); library(dplyr); library(tidyr); library(lubridate)})
raw <- readr::read_csv("monthly.csv", show_col_types = FALSE)
growth <- raw %>%
  rename(p = price) %>%
  mutate(g = 100 * (log(p) - lag(log(p))), ahead = lead(rate, 2), year = year(date), big = if_else(gappy > 0, "yes", "no")) %>%
  filter(!is.na(g), date >= "2002-01-01", gappy != 0.5) %>%
  arrange(desc(rate)) %>%
  select(date, year, g:ahead, big, starts_with("re"))
logs <- raw |> mutate(across(c(price, output), log), kind = case_when(rate > 1 ~ "high", rate < -1 ~ "low", TRUE ~ "usual")) |> select(-gappy)
yearly <- growth %>% group_by(year, region) %>% summarise(mean = mean(g), worst = min(ahead), rows = n(), .groups = "drop")
within <- raw %>% group_by(region) %>% mutate(step = price - lag(price), rank = row_number()) %>% ungroup()
latest <- raw %>% group_by(region) %>% filter(date == max(date)) %>% ungroup()
totals <- raw %>% summarise(total = sum(output), missing = sum(is.na(gappy)))
joined <- raw %>% select(date, price) %>% left_join(growth, by = "date")
matched <- inner_join(growth, raw %>% select(day = date, output), by = c("date" = "day"))
long <- raw %>% select(date, price, rate) %>% pivot_longer(-date, names_to = "series")
wide <- long %>% pivot_wider(names_from = series, values_from = value)
last_rate <- raw %>% drop_na() %>% slice(n()) %>% pull(rate)
column <- raw[, "price"]; counts <- raw %>% count(region)
series <- raw %>% select(price, rate) %>% ts(start = c(2001, 3), frequency = 12)
starts <- floor_date(raw$date, "quarter"); next_month <- max(raw$date) %m+% months(1)
quarters <- as.yearqtr(raw$date); parsed <- dmy(format(raw$date, "%d/%m/%Y"))

x <- xts(raw[, c("price", "rate")], order.by = raw$date)
returns <- diff(log(x$price)); before <- stats::lag(x$rate, 2); recent <- x["2004/"]
together <- na.omit(merge(returns, before)); means <- apply.quarterly(x$price, mean)
z <- zoo(raw$gappy, raw$date); filled <- na.locf(z); steps <- diff(z); ahead <- stats::lag(z, 1)
rolling <- rollmean(raw$price, 4, fill = NA); trailing <- rollapply(z, 3, sd, align = "right")
between <- na.approx(z); plain <- as.numeric(coredata(together)[, 1]); days <- index(together)
