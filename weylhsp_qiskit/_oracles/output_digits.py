"""Writing one digit of an output with dense gates."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from qiskit.circuit.library import CCXGate, CXGate

from .._algebra.sparse_output import Form, SparseOutput
from .._synthesis.digit import DigitGate
from .._synthesis.phase import digit_phase, product_phase
from .._synthesis.steps import Steps, copy_bits, on
from .._synthesis.uniform import UniformGate
from .._synthesis.wires import Wires


def by_phases(
    p: int, g: list[Wires], output: Wires, linear: Form, monomials: Iterable[tuple[int, int, int]]
) -> Steps:
    """Write F|digit>, term by term. ``linear`` starts with a digit whose coefficient is 1, and a
    monomial is a coefficient and two digits."""
    pending = dict(linear)
    # A Fourier gate on up to three qubits is cheaper than one more phase.
    if len(output) <= 3:
        pending.pop(first := linear[0][0])
        yield from copy_bits(g[first], output)
        yield DigitGate("fourier", p), output
    else:
        yield UniformGate(p), output
    for i, terms in groupby(monomials, key=lambda monomial: monomial[1]):
        partners = [(c, j) for c, _, j in terms]
        # The terms in g_i alone ride on the CX network of its first product with another digit.
        alone = [(c, (0, 1, 1)) for c, j in partners if j == i] + [(pending.pop(i, 0), (0, 1))]
        for c, j in partners:
            if j != i:
                yield on(digit_phase(p, (c, (0, 1, 2)), *alone), output, g[i], g[j])
                alone = []
        if alone:
            yield on(digit_phase(p, *alone), output, g[i])
    yield from (on(product_phase(p, c), output, g[i]) for i, c in pending.items())


def _parity_product(first: set[int], second: set[int], target: int) -> Steps:
    """Add the product of two different parities to ``target``, by gathering each on a wire."""
    if not first - second:
        first, second = second, first
    left = min(first - second)
    right = min(second - first or second)
    gathering = [(CXGate(), [wire, left]) for wire in sorted(first - {left})]
    gathering += [(CXGate(), [wire, right]) for wire in sorted(second - {right})]
    yield from gathering
    yield CCXGate(), [left, right, target]
    yield from reversed(gathering)


def sparse_steps(p: int, sparse: SparseOutput, g: list[Wires], outputs: list[Wires]) -> Steps:
    """Write the linear digits to the first ``outputs``, and the last digit if one is left over."""
    forms, operands = [*sparse.linear, [(len(g) - 1, 1), *sparse.offset]], g + outputs
    for index, (form, output) in enumerate(zip(forms, outputs, strict=False)):
        products = sparse.products if index == len(sparse.linear) else []
        if p == 2:
            yield from (on(CXGate(), g[i], output) for i, _ in form)
            for factors in products:
                first, second = ({operands[i][0] for i, _ in factor} for factor in factors)
                yield from _parity_product(first, second, output[0])
        elif len(form) == 1 and not products:
            yield from copy_bits(g[form[0][0]], output)
        else:
            monomials = [(c, i, j) for ((i, _),), ((j, c),) in products]
            yield from by_phases(p, g, output, form, monomials)
