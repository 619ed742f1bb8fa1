"""The branch of a round that measures in the Fourier basis."""

import json

import numpy as np
import pytest
from qiskit.primitives import BitArray

from weylhsp_qiskit import (
    InputError,
    Manifest,
    Oracle,
    WeylHeisenbergGroup,
    cost,
    export,
    recover,
    round_circuit,
)
from weylhsp_qiskit._synthesis.fourier import WideFourierGate, extra_bits_for

import reference
from simulation import bits_of, evolve_sparse, run_sparse

G = WeylHeisenbergGroup(3, 1)


def branch(subgroup, labels, error=0.07):
    oracle = Oracle.hiding(subgroup)
    return round_circuit(oracle, copies=len(labels), labels=labels, fourier="measured", error=error)


@pytest.mark.parametrize(("p", "error"), [(3, 0.07), (5, 1e-3), (17, 0.02), (31, 1e-3), (3, 1e-6)])
def test_a_measured_digit_is_within_its_bound(p, error):
    gate = WideFourierGate(p, extra_bits_for(error))
    width, missed = bits_of(p) + gate.extra_bits, []
    for digit, state in enumerate(reference.fourier(p, 1).conj()):
        states, amplitudes = evolve_sparse(gate, np.arange(p), state)
        assert states.max() < 2**width
        outcomes = np.array([int(f"{s:0{width}b}"[::-1], 2) for s in states])
        missed.append(np.sum(abs(amplitudes[np.rint(outcomes * p / 2**width) % p != digit]) ** 2))
    assert gate.error_bound / 50 < max(missed) <= gate.error_bound <= error


@pytest.mark.parametrize(
    ("generator", "labels", "shots"),
    [
        pytest.param(([1], [2], 2), (1, 2), 330, marks=pytest.mark.slow),
        (([0], [1], 1), (2, 1), 330),
    ],
)
def test_the_whole_branch_gives_h(generator, labels, shots, tmp_path):
    subgroup = G.subgroup([generator])
    circuit = branch(subgroup, labels)
    export(circuit, tmp_path / "branch.qasm", manifest=tmp_path / "manifest.json")
    result = recover(run_sparse(circuit, shots), tmp_path / "manifest.json")
    assert (result.subgroup, result.complete) == (subgroup, False)
    assert result.quantum_queries == 2 * shots


def test_one_copy_gives_a_normal_subgroup():
    subgroup = WeylHeisenbergGroup(5, 1).subgroup([([1], [3], 0), ([0], [0], 1)])
    circuit = branch(subgroup, (0,))
    assert recover(run_sparse(circuit, 60), circuit).subgroup == subgroup


@pytest.mark.parametrize(
    ("generators", "labels"), [([[0, 1, 1]], (1, 2)), ([[1, 0, 0], [0, 0, 1]], (0,))]
)
@pytest.mark.slow
def test_a_stuck_bit_is_named_and_gives_no_other_subgroup(generators, labels):
    subgroup = G.subgroup(generators)
    circuit = branch(subgroup, labels)
    counts = BitArray.from_counts(run_sparse(circuit, 600 if len(labels) == 2 else 200))
    clean = counts.to_bool_array("little")
    assert recover(counts, circuit).subgroup == subgroup
    named = 0
    # The fourth bit moves an outcome by three quarters of a step, which is near the next peak.
    for register in (r for r in circuit.cregs if len(r) > 3):
        for value in (False, True):
            bits = clean.copy()
            bits[:, circuit.find_bit(register[3]).index] = value
            try:
                result = recover(BitArray.from_bool_array(bits, "little"), circuit)
            except InputError as error:
                reason = str(error)
            else:
                assert result.subgroup in (None, subgroup)
                reason = result.reason
            if (bits != clean).any(axis=1).mean() > 0.5:
                assert f"{register.name}[" in reason and "dead" in reason
                named += 1
    assert named >= 3


def test_random_bits_give_no_answer():
    circuit, rng = branch(G.subgroup(), (1, 2)), np.random.default_rng(0)
    shots = ["".join(row) for row in rng.choice(["0", "1"], (20000, circuit.num_clbits))]
    result = recover(shots, circuit)
    assert result.subgroup is None
    assert "between the peaks" in result.reason


def test_large_primes_measure_by_default_and_the_manifest_is_checked():
    oracle = Oracle.hiding(WeylHeisenbergGroup(65537, 2).subgroup())
    measured, unitary = (
        round_circuit(oracle, labels=(3, 5), fourier=f) for f in ("auto", "unitary")
    )
    assert 5 * cost(measured).toffolis < cost(unitary).toffolis
    data = json.loads(json.dumps(Manifest.of(measured).to_dict()))
    assert Manifest.from_dict(data) == Manifest.of(measured)
    assert sum(Manifest.of(measured).registers.values()) == measured.num_clbits
    with pytest.raises(InputError, match="registers"):
        Manifest.from_dict(data | {"extra_bits": 3})
    with pytest.raises(InputError, match="needs labels"):
        round_circuit(oracle, fourier="measured")
