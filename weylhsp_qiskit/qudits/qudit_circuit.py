"""The public circuit: it checks each step, and records it on a tape.

Each way out has a file of its own, which is imported when it is first taken.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from .. import entry
from ..base import checks
from ..base.checks import Seed
from ..base.errors import InputError
from ..base.printing import html_text
from ..gates.weyl_gate import OracleGate, digit_qubits, prime_of
from ..groups.field import Array
from ..groups.group import digit_bits
from ..oracles.oracle import Oracle
from ..simulate.engines import ENGINES, sample_tape
from ..simulate.shots import MAX_SHOTS
from .choices import MOST_LISTED, Remembered, Values, listed, moved, on_other_digits
from .tape import (
    QUERY,
    Apply,
    Choice,
    OnQubits,
    Readout,
    Tape,
    Taped,
    TapeStep,
    acted_on,
    mark_used,
    own_copy,
)

if TYPE_CHECKING:
    import cirq
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2
    from qiskit.visualization.circuit.text import TextDrawing

    from .to_qiskit import QubitWriter
    from .trace import Snapshot

# Four copies and a control, on the most qudits that a group may have, take half of this.
MAX_DIGITS = 20 * checks.MAX_QUDITS


@dataclass(frozen=True, slots=True)
class Digit:
    """One digit of a :class:`QuditCircuit`, such as ``circuit["x"][0]``.

    It names the same digit in any circuit that has such a register.

    Attributes:
        register: The name of its register.
        index: Its place there, from 0.
    """

    register: str
    index: int

    def __repr__(self) -> str:
        return f"{self.register}[{self.index}]"


Digits: TypeAlias = Digit | Sequence[Digit]


@lru_cache(maxsize=64)
def _register(name: str, size: int) -> tuple[Digit, ...]:
    return tuple(Digit(name, index) for index in range(size))


def _checked_name(what: str, name: Any) -> str:
    if not (isinstance(name, str) and name.isidentifier() and name.isascii()):
        raise InputError(f"{what} must be a word such as 'x1', not {checks.brief(name)}")
    return name


class QuditCircuit(Taped):
    """A circuit on named registers of digits mod p, which all start in |0>.

    ``circuit["x"]`` is a tuple of the register's digits. A digit that is measured takes no further
    step, and one that is never measured is traced out. :func:`~weylhsp_qiskit.cost`,
    :func:`~weylhsp_qiskit.export` and :func:`~weylhsp_qiskit.sample_counts` take the circuit as it
    is. It changes only by its own methods: editing a gate, a variable or another circuit that it
    was built from, or anything that it returned, leaves it as it is. It can be pickled.

    Args:
        p: The prime.
        **registers: The number of digits in each register, in order.

    Raises:
        InputError: If p is not a prime, or there is no register, or one has no digit.
        LimitError: If p ≥ 2^62, or there are more than 200,000 digits.

    Examples:
        >>> from weylhsp_qiskit import gates
        >>> c = QuditCircuit(3, a=1, b=1)
        >>> c.append(gates.FourierGate(3), c["a"])
        >>> c.append(gates.SumGate(3, 2), c["a"], c["b"])
        >>> c.measure(c["a"] + c["b"], "both")
        >>> list(c.probabilities())
        [(0, 0), (1, 2), (2, 1)]
    """

    def __init__(self, p: int, **registers: int) -> None:
        p = checks.prime(p)
        places = {}
        total = 0
        if not registers:
            raise InputError("a circuit needs a register, as in QuditCircuit(p, x=2)")
        for name, size in registers.items():
            size = checks.integer(f"the size of {_checked_name('a register', name)}", size, low=1)
            places[name] = range(total, total := total + size)
        checks.at_most("a circuit", total, MAX_DIGITS, "digits")
        self.tape = Tape(p, places)
        # These follow from the steps, but adding one must not take a walk through all the others.
        self._readout: dict[str, Array] = {}
        self._is_measured, self._is_used = np.zeros((2, total), dtype=bool)

    @classmethod
    def of_tape(cls, tape: Tape) -> Self:
        """Return the circuit that has a tape's steps.

        :meta private:
        """
        circuit = cls(tape.p, **{name: len(digits) for name, digits in tape.registers.items()})
        circuit.tape.form = tape.form
        circuit.tape.test_for_zeros = tape.test_for_zeros
        circuit._add(*tape.steps)
        return circuit

    def _add(self, *steps: TapeStep) -> None:
        self.tape.steps += steps
        for step in steps:
            if isinstance(step, Readout):
                self._readout[step.name] = step.digits
                self._is_measured[step.digits] = True
            else:
                self._is_used[acted_on(step)] = True

    def copy(self) -> Self:
        """Copy the circuit, as ``copy.copy`` and ``copy.deepcopy`` also do.

        Returns:
            A circuit with the same steps. A step that is added to one is not added to the other.
        """
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin.tape = replace(self.tape, steps=self.tape.steps.copy())
        twin._readout = self._readout.copy()
        twin._is_measured = self._is_measured.copy()
        twin._is_used = self._is_used.copy()
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Self:
        return self.copy()

    @property
    def p(self) -> int:
        """The prime."""
        return self.tape.p

    @property
    def registers(self) -> dict[str, int]:
        """The number of digits in each register."""
        return {name: len(digits) for name, digits in self.tape.registers.items()}

    @property
    def measurements(self) -> dict[str, int]:
        """The number of digits in each measurement, in the order of measuring."""
        return {name: len(digits) for name, digits in self._readout.items()}

    def __getitem__(self, register: str) -> tuple[Digit, ...]:
        name = checks.one_of("the register", register, self.tape.registers)
        return _register(name, len(self.tape.registers[name]))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={size}" for name, size in self.registers.items())
        return f"<QuditCircuit({self.p}, {sizes}) of {len(self.tape.steps)} steps>"

    def _repr_html_(self) -> str:
        from .diagram import first_steps_html

        return f"<div><b>{html_text(repr(self)[1:-1])}</b>{first_steps_html(self.tape)}</div>"

    def _whole_registers(self, digits: tuple[Digit, ...]) -> list[str]:
        """Name the registers that are joined in ``digits``, if any. That spares a look at each."""
        names = []
        while digits:
            names.append(name := digits[0].register)
            size = len(self.tape.registers[name])
            if len(digits) < size or digits[:size] != _register(name, size):
                return []
            digits = digits[size:]
        return names

    def _places(self, operand: Any) -> Array:
        digits = [operand] if isinstance(operand, Digit) else operand
        try:
            if isinstance(digits, tuple) and (whole := self._whole_registers(digits)):
                return self._places_of(whole)
            places = [self.tape.registers[digit.register][digit.index] for digit in digits]
        except (AttributeError, IndexError, KeyError, TypeError):
            places = []
        if not places:
            raise InputError(
                f"digits must be of the registers {self.registers}, such as "
                f"circuit[{next(iter(self.registers))!r}], not {checks.brief(operand)}"
            )
        return np.array(places)

    def _places_of(self, registers: Iterable[str]) -> Array:
        ranges = (self.tape.registers[name] for name in registers)
        return np.concatenate([np.arange(digits.start, digits.stop) for digits in ranges])

    def _free_places(self, operands: Sequence[Any]) -> list[Array]:
        """Return the places of each operand, if none is used twice or has been measured."""
        parts = [self._places(operand) for operand in operands or [()]]
        places = np.sort(np.concatenate(parts))
        twice = places[1:][places[1:] == places[:-1]]
        if len(twice):
            raise InputError(
                f"a step must take each digit once, not {self.tape.name_of(twice[0])} twice"
            )
        self._require_unmeasured(places)
        return parts

    def _require_unmeasured(self, places: Array) -> None:
        late = places[self._is_measured[places]]
        if len(late):
            raise InputError(
                f"{self.tape.name_of(late[0])} is measured, so it takes no further step; choose "
                "acts on its outcome"
            )

    def append(self, gate: Gate, *digits: Digits) -> None:
        """Apply a gate. Its ancillas are not given.

        A gate on one digit acts on each that is given. A gate on m digits acts once if there are m
        in all. If there are m operands of one length, it acts on their first digits, then on their
        second ones, and so on.

        Args:
            gate: One of :mod:`~weylhsp_qiskit.gates`, its inverse, or any Qiskit gate on whole
                digits. The stabilizer engine takes only the first two.
            *digits: Digits, or registers and other sequences of them.

        Raises:
            InputError: If the gate is for another p or other digits, has free parameters or is an
                oracle's, or if a digit is unknown, measured or given twice.
        """
        bits = digit_bits(self.p)
        is_gate = isinstance(gate, Gate)
        if (
            not is_gate
            or gate.is_parameterized()
            or isinstance(getattr(gate, "forward", gate), OracleGate)
        ):
            raise InputError(
                "gate must be a gate without free parameters, and no oracle, for which there is "
                f"query; not {checks.brief(gate)}"
            )
        arity, odd = divmod(digit_qubits(gate), bits)
        if prime_of(gate) not in (None, self.p) or odd or not arity:
            raise InputError(
                f"gate must act on whole digits mod {self.p}, but '{gate.name}' does not"
            )
        parts = self._free_places(digits)
        if arity in (1, sum(sizes := list(map(len, parts)))):
            uses = np.concatenate(parts).reshape(-1, arity)
        elif sizes == sizes[:1] * arity:
            uses = np.column_stack(parts)
        else:
            raise InputError(
                f"'{gate.label or gate.name}' takes {arity} digits, or {arity} operands of one "
                f"length, not operands of lengths {checks.brief(sizes)}"
            )
        self._add(Apply(own_copy(gate), uses))

    def query(self, x: Digits, y: Digits, z: Digits | None = None) -> None:
        """Apply U_f, whose output nobody reads. The oracle is given later.

        In a group of class 2, it is ``query(v, z)``.

        Args:
            x: The n digits of x.
            y: The n digits of y.
            z: The digit z.

        Raises:
            InputError: If the lengths are not n, n and 1, or a digit is unknown, measured or given
                twice.
        """
        parts = self._free_places([x, y] if z is None else [x, y, z])
        sizes = list(map(len, parts))
        if z is not None and sizes != [sizes[0], sizes[0], 1]:
            raise InputError(f"x, y and z must have n, n and 1 digits, not {sizes}")
        self._add(Apply(QUERY, np.concatenate(parts)[None]))

    def _require_new(self, names: Sequence[Any]) -> None:
        new = set[str]()
        for name in names:
            if _checked_name("a measurement's name", name) in self._readout or name in new:
                raise InputError(f"each measurement must have its own name, but {name!r} is taken")
            new.add(name)

    def measure(self, digits: Digits, name: str) -> None:
        """Measure digits.

        Args:
            digits: A digit, or a register or another sequence of them.
            name: What the outcome is called.

        Raises:
            InputError: If the name is taken or is no word, or a digit is unknown, measured or
                given twice.
        """
        (places,) = self._free_places([digits])
        self._require_new([name])
        self._add(Readout(name, places))

    def _fitted(self, what: str, circuit: Any) -> Array:
        """Return where another circuit's digits go: by name, or else on all that are free."""
        other = checks.instance(what, circuit, QuditCircuit).registers
        own = self.registers
        if circuit.p != self.p:
            raise InputError(f"{what} must have p = {self.p}, not {circuit.p}")
        if other.items() <= own.items():
            return self._places_of(other)
        free = np.flatnonzero(~self._is_measured)
        if other.keys().isdisjoint(own) and sum(other.values()) == len(free):
            return free
        raise InputError(
            f"{what} must have some of the registers {own}, or others with {len(free)} digits in "
            f"all, not {other}"
        )

    def choose(
        self, names: str | Sequence[str], function: Callable[..., QuditCircuit | None]
    ) -> None:
        """Apply the gates that earlier outcomes select.

        Args:
            names: The measurements that choose.
            function: It takes an integer for each of their digits, and returns a circuit of gates
                alone, or None. That circuit's registers are matched by name. If they all have other
                names, the digits that are not yet measured fill them in order. The function sees
                its variables as they are at this call. If the digits have up to 256 values, it is
                asked for each at once. Otherwise it is copied with its variables, and asked when a
                value occurs. It then still shares classes, modules and files.

        Raises:
            InputError: If a name is no earlier measurement, or ``function`` is not callable or
                cannot be copied. A circuit that does not fit raises it when its values occur, as
                any error of the function does.
        """
        names = (
            (names,)
            if isinstance(names, str)
            else tuple(checks.iterable("names", names, "measurements"))
        )
        readout = self._readout
        if not names or not all(isinstance(name, str) and name in readout for name in names):
            raise InputError(
                f"names must be of the measurements so far, {[*readout]}, not {checks.brief(names)}"
            )
        checks.function("function", function, "of the outcomes")
        digits = np.concatenate([readout[name] for name in names])
        if len(digits) < MOST_LISTED and self.p ** len(digits) <= MOST_LISTED:
            every_value = product(range(self.p), repeat=len(digits))
            select, free = listed(partial(self._chosen, names, function), every_value)
        else:
            from .frozen import Frozen

            select = Remembered(partial(self._without_steps()._chosen, names, Frozen(function)))
            free = np.flatnonzero(~self._is_measured)
        self._add(Choice(names, digits, free, select))

    def choose_within(
        self,
        registers: Iterable[str],
        names: tuple[str, ...],
        function: Callable[..., QuditCircuit | None],
        write: Callable[[QubitWriter], None] | None = None,
    ) -> None:
        """:meth:`choose` for the package's functions, which never change and keep to ``registers``.

        :meta private:
        """
        asked = np.concatenate([self._readout[name] for name in names])
        select = Remembered(partial(self._without_steps()._chosen, names, function))
        self._add(Choice(names, asked, self._places_of(registers), select, write))

    def _without_steps(self) -> QuditCircuit:
        """It has the same registers, and the same digits are measured."""
        blank = QuditCircuit(self.p, **self.registers)
        blank._is_measured = self._is_measured.copy()
        return blank

    def _chosen(
        self, names: Sequence[str], function: Callable[..., Any], values: Values
    ) -> Sequence[Apply]:
        circuit = function(*values)
        if circuit is None:
            return ()
        what = f"the circuit that {', '.join(names)} = {checks.brief(values)} select"
        at = self._fitted(what, circuit)
        tape = circuit.tape
        if tape.queries or len(tape.gates) < len(tape.steps):
            raise InputError(f"{what} must have only gates, and no query, measurement or choice")
        gates = moved(tape.gates, at)
        for _, uses in gates:
            self._require_unmeasured(uses.ravel())
        return gates

    def compose(self, circuit: QuditCircuit, /, *digits: Digits, **names: str) -> None:
        """Append all the steps of another circuit.

        Args:
            circuit: The other circuit.
            *digits: The digits that fill its registers, in order. By default these are matched as
                for :meth:`choose`.
            **names: New names for its measurements, such as ``k="l"``.

        Raises:
            InputError: If the digits do not fit it, or a name is unknown or taken. Nothing is then
                appended.
        """
        tape = checks.instance("circuit", circuit, QuditCircuit).tape
        at = (
            np.concatenate(self._free_places(digits))
            if digits
            else self._fitted("circuit", circuit)
        )
        if (tape.p, tape.num_digits) != (self.p, len(at)):
            raise InputError(f"circuit must have {len(at)} digits mod {self.p}, but is {circuit!r}")
        self._require_unmeasured(at)
        for name in names:
            checks.one_of("each name to change", name, circuit._readout)
        names = {name: names.get(name, name) for name in circuit._readout}
        self._require_new([*names.values()])
        mark_used(tape.steps, self._is_used[at])
        self._add(*(_placed(s, at, names) for s in tape.steps if not isinstance(s, OnQubits)))

    def with_oracle(self, oracle: Oracle) -> QuditCircuit:
        """Give the queries their oracle.

        Args:
            oracle: The function f.

        Returns:
            A new circuit. This one stays as it is.

        Raises:
            InputError: If ``oracle`` is none, or is on a group with another p or n.
        """
        function = checks.instance("oracle", oracle, Oracle).function
        return QuditCircuit.of_tape(self.tape.with_oracle(function.gate("auto", discarded=True)))

    def probabilities(self) -> dict[tuple[int, ...], float]:
        """Compute the exact law of the outcomes, from the gates' matrices on digits.

        Returns:
            The probability of each outcome that can occur. A key has all measured digits, in the
            order of measuring.

        Raises:
            InputError: If a query has no oracle, or a gate has no exact matrix on digits.
            LimitError: If the measured digits have more than 2^20 values, those that choose
                more than 2^14, or the entangled digits take more than 2^24 amplitudes, counted once
                for each state of their mixture.
        """
        from ..simulate.exact_law import law_of

        return law_of(self.tape)

    def sample(
        self, shots: int, engine: str | BackendV2 | BaseSamplerV2 = "auto", seed: Seed = None
    ) -> dict[str, Array]:
        """Run the circuit.

        Args:
            shots: How often.
            engine: "aer", which runs the gates on qubits; "stabilizer", for Clifford gates at any
                size; "auto", which is that where it serves; or a Qiskit SamplerV2 or BackendV2.
                A device's job is saved in your state folder, so the same call resumes it.
            seed: The same seed gives the same shots, if the engine takes a seed.

        Returns:
            For each measurement, an array with a line of digits for each shot. A noisy device may
            give digits of p or more.

        Raises:
            InputError: If an argument is wrong, a query has no oracle, nothing is measured, the
                engine cannot run a gate, or the gates themselves give a digit of p or more.
            LimitError: If there are more than ten million shots, or the circuit is too large for
                the engine.
        """
        shots = checks.integer("shots", shots, low=1)
        rng = checks.generator(seed)
        checks.at_most("a run", shots, MAX_SHOTS, "shots")
        if not self._readout:
            raise InputError("the circuit measures nothing, so it has no outcomes")
        if isinstance(engine, str):
            return sample_tape(self.tape, shots, checks.one_of("engine", engine, ENGINES), rng)
        return entry.sample_on_device(self.tape, shots, engine, rng)

    def trace(self, seed: Seed = None) -> tuple[Snapshot, ...]:
        """Follow one run, with the state after each step.

        A query leaves one coset at random, as if its output had been read.

        Args:
            seed: The same seed gives the same run.

        Returns:
            A :class:`Snapshot` for each step. They print as kets, in Jupyter too.

        Raises:
            InputError: If a query has no oracle, or a gate has no exact matrix on digits.
            LimitError: If a state has more than 2^18 amplitudes, or there are over 400 steps.
        """
        from .trace import trace_run

        return trace_run(self.tape, checks.generator(seed))

    def draw(self) -> TextDrawing:
        """Draw the circuit as text. :func:`~weylhsp_qiskit.plots.round_diagram` makes a picture.

        Returns:
            The drawing, to print or to show in Jupyter. It has a wire for each register, or for
            each of its digits if a step takes only some. A chosen gate is shown once.

        Raises:
            LimitError: If it would have more than 400 boxes or 100 wires.
        """
        from .diagram import text_diagram

        return text_diagram(self.tape)

    def to_qiskit(self) -> QuantumCircuit:
        """Build the circuit on qubits, with a box for each gate.

        A choice becomes a flat condition for each value, so measurements that choose together share
        a classical register, such as ``k_l``. Such a circuit also resets and reuses qubits: a
        register ``x2`` takes those of ``x1``, if that has been measured.

        Returns:
            The circuit. Each register is followed by any oracle's output, and the ancillas are
            last.

        Raises:
            InputError: If a query has no oracle.
            LimitError: If a choice has more than 2^14 values, or the qubits do not fit in memory.
        """
        from .to_qiskit import qubit_circuit

        return qubit_circuit(self.tape)

    def to_cirq(self) -> cirq.Circuit:
        """Build the circuit on Cirq's qudits of dimension p. This needs the ``cirq`` extra.

        Each of the package's gates becomes matrices on one or two qudits, and on any labels that
        control it. The oracle adds its output to further qudits.

        Returns:
            The circuit. Its qudits, such as ``2: y[0]``, sort in the order of the digits, with the
            oracle's outputs last. Its results have the measurements' names as keys, and those of a
            round go to :func:`~weylhsp_qiskit.recover`.

        Raises:
            ImportError: If Cirq is not installed.
            InputError: If a query has no oracle, or a gate has no exact matrix on digits.
            LimitError: If a choice has more than 2^14 values, the matrices have more than 2^24
                entries in all, or a digit is measured and p > 127.
        """
        from .to_cirq import cirq_circuit

        return cirq_circuit(self.tape)


def _placed(step: Apply | Readout | Choice, at: Array, names: dict[str, str]) -> TapeStep:
    if isinstance(step, Apply):
        return Apply(step.gate, at[step.uses])
    if isinstance(step, Readout):
        return Readout(names[step.name], at[step.digits])
    select = on_other_digits(step.select, at)
    return Choice(tuple(names[n] for n in step.names), at[step.digits], at[step.free], select)
