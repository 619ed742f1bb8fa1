"""One run of a tape, with the state after each step as kets."""

from __future__ import annotations

import cmath
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..base import checks
from ..base.printing import MAX_LINES, html_text, short_digits
from ..gates.display import name_of
from ..gates.synthesis.digit_matrices import Matrix
from ..gates.weyl_gate import OracleGate
from ..groups.field import Array
from ..simulate.exact_law import NEGLIGIBLE, Amplitudes
from .diagram import MAX_BOXES
from .tape import Apply, Choice, Readout, Tape, single_uses

# With the most steps, the states of a trace then take 1.6 GB at the very most.
MAX_AMPLITUDES = 2**18
# Amplitudes that agree to this are printed as equal, and a phase this near ω^j as that.
_ALIKE = 1e-8
_WIDTH = 100


def _phase(amplitude: complex, p: int) -> str:
    turns = cmath.phase(amplitude) / math.tau
    if abs(math.remainder(turns * p, 1)) < _ALIKE:
        power = round(turns * p) % p
        return {0: "", 1: "-" if p == 2 else "ω"}.get(power, f"ω^{power}")
    return "-" if abs(turns) > 1 / 2 - _ALIKE else f"exp({2 * turns:.3g}πi)"


def _coefficients(amplitudes: Matrix, p: int) -> tuple[str, list[str]]:
    """Return a common factor, and what is left of each of the first amplitudes."""
    phases = [_phase(a / amplitudes[0], p) for a in amplitudes[:MAX_LINES].tolist()]
    sizes = abs(amplitudes)
    if np.ptp(sizes) < _ALIKE:
        return f"1/√{len(sizes)}" if len(sizes) > 1 else "", phases
    pairs = zip(sizes.tolist(), phases, strict=False)
    return "", [f"-{size:.3g}" if phase == "-" else f"{size:.3g}{phase}" for size, phase in pairs]


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """The state after one step of :meth:`QuditCircuit.trace`.

    It prints as kets, up to a global phase, with a comma between registers and ω = exp(2πi/p).

    Attributes:
        step: What was done, in words.
        registers: The registers in the state, and their sizes. A register joins when a step first
            takes it, and leaves when it is measured.
        outcomes: The digits of each measurement so far.
    """

    step: str
    registers: dict[str, int]
    outcomes: dict[str, tuple[int, ...]]
    _p: int
    # The last digit changes fastest.
    _vector: Matrix = field(repr=False)

    def _terms(self, most: int | None = None) -> tuple[Array, Matrix]:
        (present,) = np.nonzero(abs(self._vector) > NEGLIGIBLE)
        places = self._p ** np.arange(sum(self.registers.values()))[::-1]
        return present[:most, None] // places % self._p, self._vector[present]

    @cached_property
    def amplitudes(self) -> dict[tuple[int, ...], complex]:
        """The amplitudes that are not 0, keyed by the digits of ``registers`` in order."""
        digits, amplitudes = self._terms()
        return dict(zip(map(tuple, digits.tolist()), amplitudes.tolist(), strict=True))

    def _kets(self) -> str:
        if not self.registers:
            return ""
        digits, amplitudes = self._terms(MAX_LINES)
        cuts = np.cumsum([*self.registers.values()])
        factor, coefficients = _coefficients(amplitudes, self._p)
        kets = (", ".join(map(short_digits, np.split(line, cuts[:-1]))) for line in digits)
        terms = [f"{c}|{ket}⟩" for c, ket in zip(coefficients, kets, strict=True)]
        if len(amplitudes) > len(terms):
            terms.append(f"... {len(amplitudes) - len(terms)} more")
        total = " + ".join(terms).replace("+ -", "- ")
        return f"|{', '.join(self.registers)}⟩ = " + (f"{factor} ({total})" if factor else total)

    def __repr__(self) -> str:
        # A line may end only between two terms.
        terms = re.sub(r" (?![+-] )", "\N{NO-BREAK SPACE}", self._kets())
        lines = textwrap.wrap(
            terms,
            _WIDTH,
            initial_indent="  ",
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        return "\n".join([self.step, *lines]).replace("\N{NO-BREAK SPACE}", " ")

    def _repr_html_(self) -> str:
        step = html_text(self.step)
        kets = html_text(self._kets())
        return f"<div><b>{step}</b><br><code>{kets}</code></div>"


class Trace(tuple[Snapshot, ...]):
    """A tuple that prints one step after another."""

    def __repr__(self) -> str:
        return "\n".join(map(repr, self))

    def _repr_html_(self) -> str:
        return "".join(snapshot._repr_html_() for snapshot in self)


class _Run:
    def __init__(self, tape: Tape, rng: np.random.Generator) -> None:
        self._tape = tape
        self._rng = rng
        self._values = dict[int, int]()
        self._state = Amplitudes(tape.p, [], np.ones((1, 1), dtype=complex))
        self._outcomes: dict[str, tuple[int, ...]] = {}

    def _take(self, digits: Array) -> str:
        """Bring the digits' registers into the state, and name the digits."""
        state = self._state
        names = list[str]()
        for name, register in self._tape.registers.items():
            taken = digits[(digits >= register.start) & (digits < register.stop)]
            if len(taken) and register[0] not in state.digits:
                size = state.p ** (len(state.digits) + len(register))
                checks.at_most("a trace", size, MAX_AMPLITUDES, "amplitudes in a state")
                state.digits += register
                state.vectors = np.pad(state.vectors, ((0, 0), (0, size - state.vectors.size)))
            if len(taken) == len(register):
                names.append(name)
        order = map(self._tape.name_of, digits.tolist())
        wholes = (whole if (whole := name.partition("[")[0]) in names else name for name in order)
        return ", ".join(dict.fromkeys(wholes))

    def _collapse(self, values: Array) -> int:
        """Measure something that has one of ``values`` in each basis state."""
        vector = self._state.vectors[0]
        chances = np.bincount(values, abs(vector) ** 2)
        found = int(self._rng.choice(len(chances), p=chances / chances.sum()))
        self._state.vectors = (vector * (values == found))[None] / np.sqrt(chances[found])
        return found

    def _apply(self, step: Apply) -> str:
        where = self._take(step.uses.T.ravel())
        for gate, digits in single_uses([step]):
            if isinstance(gate, OracleGate):
                self._collapse(self._state.outputs(gate, digits))
            else:
                self._state.apply(gate, digits)
        return f"{name_of(step.gate)} on {where}"

    def _measure(self, step: Readout) -> str:
        where = self._take(step.digits)
        state = self._state
        found = {digit: self._collapse(state.read(digit)) for digit in step.digits.tolist()}
        self._values |= found
        self._outcomes[step.name] = tuple(found.values())
        for register in self._tape.registers.values():
            if register[0] in state.digits and self._values.keys() >= set(register):
                state.vectors = state.split(register).sum(axis=1)
                state.digits = [digit for digit in state.digits if digit not in register]
        return f"measure {where}: {self._said([step.name])}"

    def _said(self, names: Sequence[str]) -> str:
        return ", ".join(f"{name} = {short_digits(self._outcomes[name])}" for name in names)

    def _snapshot(self, step: str) -> Snapshot:
        state = self._state
        registers = {
            name: len(r) for name, r in self._tape.registers.items() if r[0] in state.digits
        }
        vector = state.split(sorted(state.digits, reverse=True)).ravel()
        return Snapshot(step, registers, dict(self._outcomes), state.p, vector)

    def snapshots(self) -> Iterator[Snapshot]:
        for step in self._tape.steps:
            if isinstance(step, Apply):
                yield self._snapshot(self._apply(step))
            elif isinstance(step, Readout):
                yield self._snapshot(self._measure(step))
            elif isinstance(step, Choice):
                gates = step.select(tuple(self._values[digit] for digit in step.digits.tolist()))
                for text in map(self._apply, gates) if gates else ["nothing"]:
                    yield self._snapshot(f"{text}, chosen by {self._said(step.names)}")


def trace_run(tape: Tape, rng: np.random.Generator) -> tuple[Snapshot, ...]:
    tape.require_oracle()
    checks.at_most("a trace", len(tape.steps), MAX_BOXES, "steps")
    return Trace(_Run(tape, rng).snapshots())
