"""The quantum methods, and what a method of your own is given.

A method is a :class:`Round`, or a generator of rows. A generator takes a :class:`Quantum`, and
yields for as long as it is asked. In place of a row it may yield a subgroup, as its answer.

A row has 2n + 1 integers, and is orthogonal to (x, y, z - x·y/2) for all of H. Or it has 2n and is
orthogonal to (x, y), and the abelian stage then finds the phases. That is always so for p = 2.

Each built-in method is a module here, whose ``rows`` is such a generator. Start with ``paper``.
"""

import lazy_loader as _lazy

# The command line reads the table of methods, and must not wait for Qiskit.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
