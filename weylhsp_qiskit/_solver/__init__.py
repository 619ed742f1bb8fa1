"""Recovering H from samples and from f(g)."""
