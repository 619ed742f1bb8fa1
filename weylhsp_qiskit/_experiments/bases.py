"""Measuring commuting Pauli strings with one-qubit gates alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import HGate, SdgGate

from .._algebra import coordinates
from .._field import Array
from .manifest import JobManifest

# A qubit's letter is x + 2y. These gates turn its eigenstates into those of X.
TO_X = {2: HGate(), 3: SdgGate()}


def product_bases(span: Any) -> tuple[Array, Array]:
    """Return each basis as a letter for every qubit, and which basis measures each row."""
    x, y = coordinates.halves(np.array(span))
    bases, chosen = list[Array](), []
    for letters in x + 2 * y:
        fits = (not (basis * letters * (basis != letters)).any() for basis in bases)
        if (index := next((i for i, fit in enumerate(fits) if fit), len(bases))) == len(bases):
            bases.append(letters)
        bases[index] = np.maximum(bases[index], letters)
        chosen.append(index)
    return np.array(bases), np.array(chosen)


def basis_numbers(manifest: JobManifest) -> Array:
    """Return the basis of each circuit of a job. Rounds take them in turn, and so do controls."""
    is_control = np.isin(np.arange(len(manifest.pads)), manifest.controls)
    turns = np.where(is_control, np.cumsum(is_control), np.cumsum(~is_control)) - 1
    return np.asarray(turns % len(product_bases(manifest.span)[0]))


def job_bases(manifest: JobManifest) -> list[tuple[int, ...]]:
    """Return each circuit's letters, or none where the job has no bases."""
    if manifest.kind != "state-signs":
        return [()] * len(manifest.pads)
    return list(map(tuple, product_bases(manifest.span)[0][basis_numbers(manifest)].tolist()))


def turning(letters: Sequence[int], qubits: Sequence[Qubit]) -> Iterator[CircuitInstruction]:
    pairs = zip(letters, qubits, strict=False)
    return (CircuitInstruction(TO_X[letter], [qubit]) for letter, qubit in pairs if letter in TO_X)
