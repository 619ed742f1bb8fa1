"""Deciding what noisy counts say about H."""
