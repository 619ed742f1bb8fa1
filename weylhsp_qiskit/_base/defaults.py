"""Defaults that the command line needs before it imports anything heavy."""

#: The bound on the error of an approximate Fourier gate.
DEFAULT_ERROR = 1e-6


class Unstated(str):
    """A default that can be told from the same value when a caller states it."""


#: Shots by register may come in either order, so there it matters whether one was stated.
DEFAULT_BIT_ORDER = Unstated("qiskit")
