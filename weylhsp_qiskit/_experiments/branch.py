"""The branch of a round for known labels, with no unitary Fourier gate.

The branch applies F to both columns, scales them by c1 and c2, adds the second to the first, and
applies F to the second. Moved before the first Fourier gates, all that is y2 → y2 - (c2/c1)·y1. The
second column's two Fourier gates then cancel, and every other one is followed by its measurement.
"""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit, Qubit

from .._base.errors import InputError
from .._oracles.kind import OracleGate
from .._synthesis.construction import Construction
from .._synthesis.measured_fourier import WideFourierGate, extra_bits_for
from .._synthesis.wires import digits_of
from ..gates import SumGate
from .builder import Builder, widths_of_copies
from .gates import SIGNS, column_scale
from .manifest import BranchManifest


def column_scales(manifest: BranchManifest) -> list[int]:
    labels = enumerate(manifest.labels, start=1)
    return [column_scale(manifest.group.p, k, SIGNS[copy]) for copy, k in labels]


def measured_branch(
    oracle: OracleGate, labels: Sequence[int], choice: Construction
) -> QuantumCircuit:
    group, copies = oracle.group, range(1, len(labels) + 1)
    p, bits, extra_bits = group.p, group.qubits_per_digit, extra_bits_for(choice.error)
    if p == 2:
        raise InputError("fourier='measured' is for odd p; at p = 2, F is one Hadamard gate")
    manifest = BranchManifest(
        group, copies=len(labels), labels=tuple(labels), extra_bits=extra_bits
    )
    fourier, scales = WideFourierGate(p, extra_bits), column_scales(manifest)
    mixing = SumGate(p, -scales[-1] * pow(scales[0], -1, p), construction=choice.method)
    widths = widths_of_copies(oracle, len(labels))
    ancillas = max(gate.num_ancillas for gate in (oracle, fourier, mixing))
    builder = Builder("round_branch", manifest, widths | {"window": extra_bits}, ancillas)
    window = builder.qubits["window"]

    def digits(name: str) -> list[Sequence[Qubit]]:
        return digits_of(builder.qubits[name], bits)

    def measure_in_fourier_basis(name: str, register: str) -> None:
        targets = iter(builder.bits[register])
        for digit in digits(name):
            builder.apply(fourier, digit, window)
            for qubit in reversed([*digit, *window]):
                builder.circuit.measure(qubit, next(targets))
            builder.circuit.reset(window)

    for copy in copies:
        builder.prepare_coset(oracle, copy)
        measure_in_fourier_basis(f"z{copy}", f"k{copy}")
        measure_in_fourier_basis(f"x{copy}", f"row{copy}")
    if manifest.is_paired:
        for first, second in zip(digits("y1"), digits("y2"), strict=True):
            builder.apply(mixing, first, second)
        builder.measure(builder.qubits["y2"], "col2")
    for copy in copies[: 1 if manifest.is_paired else 2]:
        measure_in_fourier_basis(f"y{copy}", f"col{copy}")
    return builder.circuit
