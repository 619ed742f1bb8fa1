"""Fitting a flat circuit to a device's couplings, with few two-qubit gates."""
