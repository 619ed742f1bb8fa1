"""Codes, circuits and results in, and circuits out."""
