"""Choosing a built-in engine, checking its limits before memory is taken, and running a tape.

The stabilizer engine takes a Fourier gate for exact if its error is at most 10⁻⁶. Both engines take
a measurement in the Fourier basis for F, and then spread its outcome about the peak. On Aer, dense
gates also stand for the root, its subtraction, and any gate that "auto" made arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..base import checks
from ..base.errors import InputError, LimitError, NotCliffordError
from ..gates.steps import NO_DIGITS
from ..gates.synthesis.dense_blocks import LabelFrame
from ..groups import field
from ..groups.class2 import Class2Group
from ..groups.field import Array
from ..groups.group import WeylHeisenbergGroup
from ..qudits.tape import Choice, Outcomes, Tape
from .aer import AerCircuits, AerSampling, aer_batch_size
from .aer_jobs import require_fit
from .branching import Sampling, endings
from .exact_law import MAX_AMPLITUDES, MAX_OUTCOMES, outcomes_and_chances
from .phase_space import Frames, Paths, paths_batch_size
from .small_gates import sample_small_gates, small_gates

ENGINES = ("auto", "aer", "stabilizer")
# Up to this many qubits a copy, a solve on Aer takes seconds, and the paper's gates run there.
AUTO_AER_QUBITS = 16
# The samples, the null space and the oracle each hold about (2n + 1)² numbers.
_BYTES_PER_MATRIX_ENTRY = 64
_BYTES_PER_MATRIX_BIT = 10
# Rough seconds, to choose between Aer and the exact law. Aer runs a query again for each shot, and
# a choice for each value that it meets. The law has a state for each coset and each way to choose.
_FOR_A_RUN = 1.5e-3
_FOR_AN_AMPLITUDE = 1e-7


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
    prefers_aer: bool = False,
) -> str:
    """``joined_digits`` are in one statevector when copies are combined."""
    copy = group.num_digits * group.qubits_per_digit + LabelFrame.ancillas(group.p)
    qubits = max(copy, joined_digits * group.qubits_per_digit)
    what = group.sizes
    if checks.one_of("engine", name, ENGINES) == "auto":
        is_for_aer = prefers_aer and qubits <= AUTO_AER_QUBITS
        name = "stabilizer" if is_clifford and not is_for_aer else "aer"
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


T = TypeVar("T")


def on_the_quicker_engine(work: Callable[[str], T], name: str, is_auto: bool) -> T:
    """Only trying tells whether a user's gates are Clifford. If not, "auto" starts again on Aer."""
    try:
        return work(name)
    except NotCliffordError as refusal:
        if not is_auto:
            raise
        obstacle = str(refusal).partition(";")[0]
    try:
        return work("aer")
    except LimitError as error:
        raise LimitError(f"{error} Here {obstacle}.") from None


def by_exact_law(tape: Tape, shots: int, rng: np.random.Generator) -> Engine | None:
    """Return an engine that follows all amplitudes on digits once, if that is quicker than Aer."""
    choosing = {d for step in tape.steps if isinstance(step, Choice) for d in step.digits.tolist()}
    sizes = [2 * uses.size for _, uses in tape.queries]
    if max([len(choosing), len(tape.measured), *sizes]) > MAX_AMPLITUDES.bit_length():
        return None
    ways = tape.p ** len(choosing)
    amplitudes = sum(tape.p**size for size in sizes) + tape.p ** len(tape.measured) * bool(sizes)
    runs = shots if sizes else min(shots, ways)
    if (ways - 1) * _FOR_A_RUN + amplitudes * _FOR_AN_AMPLITUDE > runs * _FOR_A_RUN:
        return None
    try:
        outcomes, chances = outcomes_and_chances(tape)
    except InputError:
        # It is too large, or a gate has no matrix on digits. Aer will run it, or say why not.
        return None

    def sample(count: int) -> Outcomes:
        return tape.by_name(outcomes[rng.choice(len(chances), count, p=chances / chances.sum())])

    return _Loaded("exact law", MAX_OUTCOMES // max(1, len(tape.measured)), sample)


def sample_tape(tape: Tape, shots: int, name: str, rng: np.random.Generator) -> Outcomes:
    tape.require_oracle()
    # The batches, and the arrays that they are joined in.
    checks.require_memory(f"{shots:,} shots", 16 * shots * len(tape.measured))

    def sample(chosen: str) -> Outcomes:
        if chosen == "stabilizer" and (gates := small_gates(tape)):
            return tape.by_name(sample_small_gates(tape, gates, shots, rng))
        engine = by_exact_law(tape, shots, rng) if (name, chosen) == ("auto", "aer") else None
        parts = list(in_batches(engine or Simulator(chosen, rng).load(tape), shots))
        return {
            key: np.concatenate([one[key] for one in parts], dtype=np.int64) for key in parts[0]
        }

    return on_the_quicker_engine(sample, "stabilizer" if name == "auto" else name, name == "auto")


def in_batches(engine: Engine, shots: int) -> Iterator[Outcomes]:
    size = engine.batch_size
    return (engine.sample(min(size, shots - done)) for done in range(0, shots, size))
