"""What all parts share: records, time, checks and errors."""
