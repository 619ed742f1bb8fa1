"""Blocks whose size is polynomial in log p."""
