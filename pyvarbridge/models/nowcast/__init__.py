"""Series of mixed frequencies in one model, and nowcasts from it."""
