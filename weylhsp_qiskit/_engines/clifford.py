"""What each high-level gate does, in the few Clifford moves that both stabilizer machines have.

A label is read as a classical value, which is exact as long as nothing but a measurement or
another reading touches it afterwards. The same holds for an oracle's discarded output.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from qiskit.circuit import Instruction

from .. import _field as field
from .._algebra.hiding import HidingPolynomial
from .._algebra.label_roots import roots
from .._base.errors import InputError
from .._experiments.abelian_gates import AbelianFourierGate, CenterFourierGate, SpanGate
from .._experiments.pads import PadGate
from .._experiments.round_gates import ControlledPairGate, LabelChangeGate, SamplingGate
from .._field import Array
from .._oracles.kind import OracleGate
from .._synthesis.construction import DEFAULT_ERROR
from .._synthesis.gate import InverseGate, WeylGate, fourier_error
from .._synthesis.uniform import UniformGate
from ..gates import (
    ClebschGordanGate,
    ClockGate,
    ControlledPhaseGate,
    FourierGate,
    MultiplyGate,
    QuadraticPhaseGate,
    ShiftGate,
    SumGate,
    UAlphaGate,
    WeylQFTGate,
)
from .program import UNWRITTEN, Program

_ONE = np.ones(1, dtype=np.int64)


class Machine(Protocol):
    """A factor holds one value for each shot, or one for all, or is a column with one for each
    digit. Digits are taken pairwise."""

    def fourier(self, digits: Array, where: Array) -> None:
        """Apply F in the shots where ``where`` is not 0."""

    def scale(self, digits: Array, factor: Array) -> None: ...

    def add(self, sources: Array, targets: Array, factor: Array) -> None: ...

    def phase(self, left: Array, right: Array, factor: Array) -> None:
        """Multiply by ω^(factor·left·right)."""

    def clock(self, digits: Array, powers: Array) -> None:
        """Multiply by ω^(powers·digits)."""

    def discard_output(self, digits: Array, f: HidingPolynomial) -> None:
        """Apply the oracle and forget its output: multiply by ω^(μ·f) for a uniform μ."""

    def read(self, digit: int) -> Array: ...

    def write(self, digit: int, values: Array) -> None:
        """Set a digit that is still |0>."""


def _refusal(gate: Instruction, reason: str) -> InputError:
    return InputError(f"the stabilizer engine cannot simulate '{gate.name}' exactly: {reason}")


def _is_near_exact(gate: WeylGate) -> bool:
    """An error of 1e-6 in the state changes no statistic of a feasible number of shots."""
    return fourier_error(gate) <= DEFAULT_ERROR


def _inverse_of(gate: Instruction) -> Instruction | None:
    match gate:
        case FourierGate() if _is_near_exact(gate):
            return FourierGate(gate.p, -gate.multiplier)
        case SumGate() | ControlledPhaseGate() | QuadraticPhaseGate():
            return type(gate)(gate.p, -gate.factor)
        case ClockGate(exponent=value) | ShiftGate(amount=value):
            return type(gate)(gate.p, -value)
        case MultiplyGate():
            return MultiplyGate(gate.p, pow(gate.factor, -1, gate.p))
        case UAlphaGate():
            return UAlphaGate(gate.group, pow(gate.alpha, -1, gate.group.p))
    return None


class _Run:
    def __init__(self, program: Program, machine: Machine) -> None:
        self.p, self.machine = program.p, machine
        self.fresh = np.ones(program.num_digits, dtype=bool)
        self.classical = np.zeros(program.num_digits, dtype=bool)
        self.discarded = np.zeros(program.num_digits, dtype=bool)

    def _claim(self, gate: Instruction, changed: Array, empty: Array | None = None) -> None:
        if self.classical[changed].any():
            raise _refusal(gate, "it changes a label that an earlier gate has read")
        if empty is not None and not self.fresh[empty].all():
            raise _refusal(gate, "it needs digits that are still |0>")

    def _read(self, digit: int) -> Array:
        self.classical[digit] = True
        return self.machine.read(digit)

    def _fourier(self, digits: Array, multiplier: int) -> None:
        self.machine.scale(digits, _ONE * multiplier)
        self.machine.fourier(digits, _ONE)

    def _clebsch_gordan(self, k: int, l: int, u: Array, v: Array) -> None:
        machine, p = self.machine, self.p
        machine.add(v, u, _ONE * (p - 1))
        if (k + l) % p:
            machine.add(u, v, _ONE * (k * pow(k + l, -1, p) % p))
            return
        machine.scale(v, _ONE * l)
        machine.fourier(v, _ONE)
        if p > 2:
            machine.phase(u, v, _ONE * (l * (p + 1) // 2 % p))

    def apply(self, gate: Instruction, digits: Array) -> None:
        machine, p = self.machine, self.p
        if self.discarded[digits].any():
            raise _refusal(gate, "it acts on an oracle's output, which must be discarded")
        if getattr(getattr(gate, "group", gate), "p", p) != p:
            raise _refusal(gate, f"it is not over GF({p})")
        match gate:
            case UniformGate():
                self._claim(gate, digits, empty=digits)
                machine.fourier(digits, _ONE)
            case OracleGate() if gate.polynomial is not None:
                element, output = np.split(digits, [gate.group.num_digits])
                self._claim(gate, digits, empty=output)
                self.discarded[output] = True
                machine.discard_output(element, gate.polynomial)
            case PadGate():
                self._claim(gate, digits)
                machine.clock(digits, field.negate(gate.shifts, p))
            case SamplingGate():
                self._claim(gate, digits)
                _, y = np.split(digits[:-1], 2)
                machine.fourier(digits, _ONE)
                k = self._read(digits[-1])
                machine.scale(y, field.reciprocal(np.maximum(k, 1), p))
            case WeylQFTGate() if _is_near_exact(gate):
                self._claim(gate, digits)
                x, y = np.split(digits[:-1], 2)
                machine.fourier(digits[len(x) :], _ONE)
                k = self._read(digits[-1])
                machine.scale(y, field.reciprocal(np.maximum(k, 1), p))
                machine.fourier(x, 1 - np.minimum(k, 1))
                machine.add(y, x, np.minimum(k, 1))
            case LabelChangeGate():
                self._claim(gate, digits[:-1])
                scales, _ = roots(field.multiply(self._read(digits[-1]), gate.sign, p), p)
                machine.scale(digits[:-1], scales)
            case ControlledPairGate():
                self._claim(gate, digits[:-3], empty=digits[-1:])
                u, v = np.split(digits[:-3], 2)
                paired = np.minimum(np.minimum(self._read(digits[-3]), self._read(digits[-2])), 1)
                machine.write(digits[-1], paired)
                self.classical[digits[-1]] = True
                machine.add(v, u, paired)
                machine.fourier(v, paired)
            case SpanGate():
                self._claim(gate, digits)
                for sources, targets, factors in gate.additions:
                    machine.add(digits[sources], digits[targets], factors[:, None])
            case CenterFourierGate() if _is_near_exact(gate):
                self._claim(gate, digits)
                machine.fourier(digits[-1:], _ONE)
                factor = field.multiply(self._read(digits[-1]), (p - 1) // 2, p)
                x, y = np.split(digits[:-1], 2)
                machine.phase(x, y, factor)
            case AbelianFourierGate() if p == 2:
                self._claim(gate, digits)
                machine.fourier(digits[-1:], _ONE)
                tau = self._read(digits[-1])
                machine.phase(digits[gate.pairs[:, 0]], digits[gate.pairs[:, 1]], tau)
                machine.fourier(digits[:-1], _ONE)
            case FourierGate() if _is_near_exact(gate):
                self._claim(gate, digits)
                self._fourier(digits, gate.multiplier)
            case ClockGate():
                self._claim(gate, digits)
                machine.clock(digits, _ONE * gate.exponent)
            case ShiftGate():
                self._claim(gate, digits)
                self._fourier(digits, 1)
                machine.clock(digits, _ONE * gate.amount)
                self._fourier(digits, p - 1)
            case ControlledPhaseGate():
                self._claim(gate, digits)
                left, right = np.split(digits, 2)
                machine.phase(left, right, _ONE * gate.factor)
            case QuadraticPhaseGate() if p > 2:
                self._claim(gate, digits)
                machine.phase(digits, digits, _ONE * gate.factor)
            case InverseGate() if inverse := _inverse_of(gate.forward):
                self.apply(inverse, digits)
            case SumGate():
                sources, targets = np.split(digits, 2)
                self._claim(gate, targets)
                machine.add(sources, targets, _ONE * gate.factor)
            case MultiplyGate(factor=factor) | UAlphaGate(alpha=factor):
                self._claim(gate, digits)
                machine.scale(digits, _ONE * factor)
            case ClebschGordanGate() if _is_near_exact(gate):
                self._claim(gate, digits)
                self._clebsch_gordan(gate.k, gate.l, *np.split(digits, 2))
            case _:
                raise _refusal(gate, "it is not one of the exact Clifford gates that it knows")
        self.fresh[digits] = False


def execute(program: Program, machine: Machine, given: Sequence[Array] = ()) -> None:
    """The machine holds states on the ``given`` digits, and |0> on the others."""
    run = _Run(program, machine)
    for digits in given:
        run.fresh[digits] = False
    for gate, digits in program.layers:
        run.apply(gate, digits)
    for name, digits in program.readout.items():
        if run.discarded[digits[digits != UNWRITTEN]].any():
            raise InputError(
                f"the stabilizer engine cannot measure an oracle's output into '{name}'"
            )
