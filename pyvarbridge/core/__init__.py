"""What all parts share: records, the engine protocol, time, checks and errors."""
