"""Stabilizer codes as subgroups, and Pauli strings. Nothing here imports Qiskit."""
