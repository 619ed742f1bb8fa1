"""Choosing a built-in engine, and checking its limits before any memory is taken."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from qiskit import QuantumCircuit

from .._algebra.group import WeylHeisenbergGroup
from .._base import checks
from .._base.errors import InputError
from .._experiments.gates import ControlledPairGate, LabelChangeGate, SamplingGate
from .._experiments.manifest import Outcomes
from .._experiments.pads import PadGate
from .._oracles.polynomial import PolynomialOracleGate
from .._synthesis.uniform import UniformGate
from . import aer
from .aer_jobs import require_fit
from .phase_polynomial import StageEngine, is_plain_stage
from .phase_space import PhaseSpaceEngine
from .program import read_program
from .stim_branches import StimEngine

ENGINES = ("auto", "aer", "stabilizer")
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
    batch_size: int

    def sample(self, shots: int) -> Outcomes:
        """Execute the circuit. Memory is bounded for up to ``batch_size`` shots."""


def choose_engine(name: str, group: WeylHeisenbergGroup, is_clifford: bool = True) -> str:
    qubits, what = aer.stage_qubits(group), f"p = {group.p}, n = {group.n}"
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


def load(name: str, circuit: QuantumCircuit, p: int, rng: np.random.Generator) -> Engine:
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
