"""Cointegration tests, and the models that follow from them."""
