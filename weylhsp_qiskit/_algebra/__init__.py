"""The group and its subgroups. Nothing here imports Qiskit."""
