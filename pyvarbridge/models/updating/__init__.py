"""Keep a VAR current as rows arrive, and learn its coefficients."""
