"""Simulated noise, for studies."""
