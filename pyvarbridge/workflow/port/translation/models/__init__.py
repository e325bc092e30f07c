"""Rules for statistics: vars, urca, dlm, and the common calls beside them."""
