"""Rules for preparing data: files, data frames, dates, time series and dplyr."""
