"""Rules for R itself: control flow, vectors, indexing, text and printing."""
