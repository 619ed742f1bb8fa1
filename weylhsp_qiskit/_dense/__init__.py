"""Blocks made of phases and one-digit unitaries."""
