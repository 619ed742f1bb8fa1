"""Choosing a built-in engine, and checking its limits before any memory is taken."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from qiskit import QuantumCircuit

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError, LimitError
from .._circuits.state import StateGate
from .._experiments.experiment import Outcomes
from .._experiments.pads import PadGate
from .._experiments.round_gates import ControlledPairGate, LabelChangeGate, SamplingGate
from .._oracles.polynomial import PolynomialOracleGate
from .._synthesis.uniform import UniformGate
from . import aer
from .aer_jobs import require_fit
from .dynamic import CopyEngine, DynamicEngine
from .phase_polynomial import StageEngine, is_plain_stage
from .phase_space import PhaseSpaceCopies, PhaseSpaceEngine
from .program import read_program, with_boxes_opened
from .stim_branches import StimCopies, StimEngine
from .stim_circuits import StimCircuitEngine
from .whole_circuits import for_any_state

ENGINES = ("auto", "aer", "stabilizer")
# Up to this many qubits a copy, a solve on Aer takes seconds.
AUTO_AER_QUBITS = 16
# The samples, the null space and the oracle each hold about (2n + 1)² numbers.
_BYTES_PER_MATRIX_ENTRY = 64
_BYTES_PER_MATRIX_BIT = 10
# Stim takes a time to compile that grows with the cube of the width.
_MOST_STIM_DIGITS = 512
_ROUND_GATES = (
    UniformGate,
    PolynomialOracleGate,
    PadGate,
    SamplingGate,
    LabelChangeGate,
    ControlledPairGate,
)


class Engine(Protocol):
    name: str
    batch_size: int

    def sample(self, shots: int) -> Outcomes:
        """Execute the circuit. Memory is bounded for up to ``batch_size`` shots."""


def choose_engine(
    name: str, group: WeylHeisenbergGroup, is_clifford: bool = True, joined_digits: int = 0
) -> str:
    """``joined_digits`` are in one statevector when copies are combined."""
    qubits = max(aer.stage_qubits(group), joined_digits * group.qubits_per_digit)
    what = f"p = {group.p}, n = {group.n}"
    if checks.one_of("engine", name, ENGINES) == "auto":
        name = "stabilizer" if is_clifford and qubits > AUTO_AER_QUBITS else "aer"
    if name == "aer":
        advice = (
            "Use the stabilizer engine."
            if is_clifford
            else "Only Aer can simulate this kind of oracle."
        )
        require_fit(what, qubits, advice)
    elif not is_clifford:
        raise InputError(
            "the stabilizer engine cannot simulate a Python function or a circuit exactly; "
            "use engine='aer'"
        )
    else:
        size = _BYTES_PER_MATRIX_BIT if group.p == 2 else _BYTES_PER_MATRIX_ENTRY
        checks.require_memory(what, size * group.num_digits**2)
    return name


def _for_clifford_state(circuit: QuantumCircuit, p: int, rng: np.random.Generator) -> Engine:
    if p == 2:
        return StimCircuitEngine(circuit, rng)
    engine = PhaseSpaceEngine(read_program(with_boxes_opened(circuit), p), rng)
    # No shots are taken, but every gate is either followed or refused.
    engine.sample(0)
    return engine


def _for_state(
    name: str, circuit: QuantumCircuit, states: list[StateGate], p: int, rng: np.random.Generator
) -> Engine:
    obstacle = ""
    if checks.one_of("engine", name, ENGINES) != "aer":
        try:
            return _for_clifford_state(circuit, p, rng)
        except InputError as error:
            if name != "auto" or (p == 2 and isinstance(error, LimitError)):
                raise
            obstacle = "" if p == 2 else f" Here {str(error).partition(';')[0]}."
    try:
        return for_any_state(circuit, states, p, rng)
    except LimitError as error:
        raise LimitError(f"{error}{obstacle}") from None


def copy_engine(name: str, p: int, rng: np.random.Generator) -> CopyEngine:
    if name == "aer":
        return aer.AerCopies(p, rng)
    return StimCopies(rng) if p == 2 else PhaseSpaceCopies(rng)


def load(name: str, circuit: QuantumCircuit, p: int, rng: np.random.Generator) -> Engine:
    """For an oracle, ``name`` comes from ``choose_engine``. For the copies of a state it may be
    "auto", since only trying tells whether they are Clifford."""
    if states := [s.operation for s in circuit.data if isinstance(s.operation, StateGate)]:
        return _for_state(name, circuit, states, p, rng)
    if {"reset", "if_else"} & circuit.count_ops().keys():
        return DynamicEngine(circuit, p, copy_engine(name, p, rng))
    program = read_program(circuit, p)
    if name == "aer":
        return aer.AerEngine(program, rng)
    if p != 2:
        return PhaseSpaceEngine(program, rng)
    if program.num_digits >= _MOST_STIM_DIGITS:
        if is_plain_stage(program):
            return StageEngine(program, rng)
        if all(isinstance(gate, _ROUND_GATES) for gate, _ in program.steps):
            return PhaseSpaceEngine(program, rng)
    return StimEngine(program, rng)
