"""A default that can be told from the same value when a caller states it."""


class Unstated(str):
    pass


#: Shots by register may come in either order, so there it matters whether one was stated.
DEFAULT_BIT_ORDER = Unstated("qiskit")
