"""What users hold. These check input, and strip and restore labels."""
