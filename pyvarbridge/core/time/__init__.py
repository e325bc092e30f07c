"""Time: labels as people write them, calendars, and finding the time column."""
