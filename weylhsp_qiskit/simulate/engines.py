"""Choosing a built-in engine, checking its limits before memory is taken, and running a tape.

The stabilizer engine takes a Fourier gate for exact if its error is at most 10⁻⁶. Both engines take
a measurement in the Fourier basis for F, and then spread its outcome about the peak. On Aer, dense
gates also stand for the root, its subtraction, and any gate that "auto" made arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base import checks
from ..base.errors import InputError, LimitError, NotCliffordError
from ..gates.steps import NO_DIGITS
from ..gates.synthesis.dense_blocks import LabelFrame
from ..groups import field
from ..groups.class2 import Class2Group
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..qudits.tape import Outcomes, Tape
from .aer import AerCircuits, AerSampling, aer_batch_size
from .aer_jobs import require_fit
from .branching import Sampling, endings
from .phase_space import Frames, Paths, paths_batch_size

ENGINES = ("auto", "aer", "stabilizer")
# Up to this many qubits a copy, a solve on Aer takes seconds.
AUTO_AER_QUBITS = 16
# The samples, the null space and the oracle each hold about (2n + 1)² numbers.
_BYTES_PER_MATRIX_ENTRY = 64
_BYTES_PER_MATRIX_BIT = 10


class Engine(Protocol):
    name: str
    batch_size: int

    def sample(self, shots: int) -> Outcomes:
        """Execute the circuit. Memory is bounded for up to ``batch_size`` shots."""


def choose_engine(
    name: str,
    group: WeylHeisenbergGroup | Class2Group,
    is_clifford: bool = True,
    joined_digits: int = 0,
) -> str:
    """``joined_digits`` are in one statevector when copies are combined."""
    copy = group.num_digits * group.qubits_per_digit + LabelFrame.ancillas(group.p)
    qubits = max(copy, joined_digits * group.qubits_per_digit)
    what = group.sizes
    if checks.one_of("engine", name, ENGINES) == "auto":
        name = "stabilizer" if is_clifford and qubits > AUTO_AER_QUBITS else "aer"
    if name == "aer":
        advice = (
            "Use the stabilizer engine."
            if is_clifford
            else "Only Aer can simulate this kind of oracle. A QuditCircuit may be larger."
        )
        require_fit(what, qubits, advice)
    elif not is_clifford:
        raise InputError(
            "the stabilizer engine cannot simulate a Python function or this circuit exactly; "
            "use engine='aer'"
        )
    else:
        size = _BYTES_PER_MATRIX_BIT if group.p == 2 else _BYTES_PER_MATRIX_ENTRY
        checks.require_memory(what, size * group.num_digits**2)
    return name


class Waiting(NamedTuple):
    """The digits that a circuit left unmeasured, in an engine's own record."""

    size: int
    state: Any


class Simulator:
    """A built-in engine, by a name that is not "auto". ``misread`` gives what a noisy readout
    makes of shots × digits."""

    def __init__(
        self, name: str, rng: np.random.Generator, misread: Callable[[Array], Array] | None = None
    ) -> None:
        self.misread = misread
        self.name = name
        self.rng = rng
        self._circuits = AerCircuits() if name == "aer" else None

    def _start(
        self,
        tape: Tape,
        shots: int,
        given: Sequence[tuple[Array, Any]] = (),
        kept: Array = NO_DIGITS,
    ) -> Sampling:
        if self._circuits:
            return AerSampling(self._circuits, tape, shots, self.rng, given, kept)
        kind = Frames if tape.p == 2 and not tape.may_give_zeros else Paths
        return kind(tape, shots, self.rng, given)

    def load(self, tape: Tape) -> Engine:
        tape.require_oracle()
        size = aer_batch_size(tape) if self._circuits else paths_batch_size(tape)
        return _Loaded(self.name, size, partial(self._sample, tape))

    def _read(self, ending: Sampling, digits: Array) -> Array:
        values = ending.read(digits)
        return self.misread(values) if self.misread and len(digits) else values

    def _sample(self, tape: Tape, shots: int) -> Outcomes:
        measured = tape.measured
        values = np.zeros((shots, len(measured)), field.storage(tape.p, (len(measured) // 2) ** 2))
        for ending in endings(self._start(tape, shots), tape.steps):
            if len(ending.shots) == shots:
                return tape.by_name(self._read(ending, measured).astype(values.dtype, copy=False))
            values[ending.shots] = self._read(ending, measured)
        return tape.by_name(values)

    def run_once(self, tape: Tape, copies: Sequence[Waiting], keeps: bool) -> tuple[Array, Waiting]:
        """Run one shot, in which what is left of ``copies`` fills the first digits.

        Return a line of the measured digits, and if it ``keeps`` them, the others.
        """
        given = []
        filled = 0
        for size, state in copies:
            given += [(filled + np.arange(size), state)] if size else []
            filled += size
        kept = tape.unmeasured if keeps else NO_DIGITS
        (ending,) = endings(self._start(tape, 1, given, kept), tape.steps)
        values = self._read(ending, tape.measured).astype(np.int64)
        return values, Waiting(len(kept), ending.keep(kept) if len(kept) else None)


@dataclass
class _Loaded:
    name: str
    batch_size: int
    run: Callable[[int], Outcomes]

    def sample(self, shots: int) -> Outcomes:
        return self.run(shots)


def sample_tape(tape: Tape, shots: int, name: str, rng: np.random.Generator) -> Outcomes:
    """Only trying tells whether the gates that are chosen are Clifford, so "auto" does."""
    if name == "auto":
        try:
            return sample_tape(tape, shots, "stabilizer", rng)
        except NotCliffordError as refusal:
            obstacle = str(refusal).partition(";")[0]
        try:
            return sample_tape(tape, shots, "aer", rng)
        except LimitError as error:
            raise LimitError(f"{error} Here {obstacle}.") from None
    # The batches, and the arrays that they are joined in.
    checks.require_memory(f"{shots:,} shots", 16 * shots * len(tape.measured))
    parts = list(in_batches(Simulator(name, rng).load(tape), shots))
    return {key: np.concatenate([part[key] for part in parts], dtype=np.int64) for key in parts[0]}


def in_batches(engine: Engine, shots: int) -> Iterator[Outcomes]:
    size = engine.batch_size
    return (engine.sample(min(size, shots - done)) for done in range(0, shots, size))
