"""The rules for the copies of a state, and for the signs of its stabilizers."""

from functools import cache

import pytest
from qiskit import QuantumCircuit

from weylhsp_qiskit import (
    InputError,
    Manifest,
    WeylHeisenbergGroup,
    learning_job,
    recover,
    sample_counts,
)

import faulty
from decoder_inputs import in_some_rounds, merged, refusal, spoilt

Z, Z_ON_THE_FIRST = ((0, 1),), ((0, 0, 1, 0),)


@cache
def state_job(*angles, p=2, span=None):
    """Return the manifest and counts for qubits that are each turned from |0⟩ about Y."""
    circuit = QuantumCircuit(len(angles))
    for qubit, angle in enumerate(angles):
        if angle:
            circuit.ry(angle, qubit)
    job = learning_job(circuit, p, span=span, seed=0)
    # Without any noise, each circuit could have one outcome, and look like one shot repeated.
    return job.manifest, faulty.apply(faulty.flips(0.003), sample_counts(job, 64, seed=0))


def decoded(job, fault=None, **faults):
    return recover(spoilt(*job, fault, **faults), job[0])


def with_shots(job, shots):
    """Leave one shot in each of the first rounds, and none in the others."""
    manifest, counts = job
    single = [{max(part, key=part.get): 1} for part in counts]
    return manifest, in_some_rounds(
        manifest, shots, single, in_some_rounds(manifest, 20, [{}] * 32, counts)
    )


def test_copies_of_a_state_need_a_job():
    with pytest.raises(InputError, match="only as a job"):
        recover({"00": 100}, Manifest(WeylHeisenbergGroup(2, 1), "state"))


def test_two_jobs_give_a_qubit_state_with_a_y():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.sdg(0)
    copies = learning_job(circuit, seed=0)
    span = recover(sample_counts(copies, 16, seed=0), copies)
    assert (span.stabilizers, span.span_is_complete, "second job" in span.reason) == (
        None,
        True,
        True,
    )
    signs = learning_job(circuit, span=span, seed=0)
    result = recover(sample_counts(signs, 16, seed=0), signs)
    assert (sorted(result.stabilizers), result.complete) == (["+IZ", "-YI"], True)
    assert (result.expectations, 0 < result.tolerance < 0.5) == ((1, 1), True)


def test_one_job_gives_a_qutrit_state():
    result = decoded(state_job(0, 0, p=3))
    assert (result.stabilizers, result.complete) == (["+Z"], True)
    assert result.copies_to_find == result.quantum_queries


def test_an_operator_that_is_merely_likely_is_left_out():
    result = decoded(state_job(0.8))
    assert (result.stabilizers, result.complete) == ([], True)


def test_an_operator_near_the_threshold_is_neither_taken_nor_left_out():
    assert "to rule out a further element" in refusal(decoded(state_job(0.52)))


def test_nineteen_shots_of_a_state_are_too_few():
    assert "19 usable shots are too few" in refusal(decoded(with_shots(state_job(0), 19)))


def test_an_operator_whose_square_is_minus_one_is_withheld():
    result = decoded(state_job(0), rounds=faulty.inverted(1))
    assert "square was measured as -1" in refusal(result)


def test_a_tie_between_two_phases_of_a_qutrit_gives_neither():
    manifest, counts = state_job(0, 0, p=3)
    shifted = faulty.apply(faulty.shifted([2, 3], 3), counts)
    assert "too few to fix the phases" in refusal(recover(merged(counts, shifted), manifest))


def test_random_controls_do_not_make_a_likely_operator_a_stabilizer():
    reason = refusal(decoded(state_job(0.8), controls=faulty.junk(1, 0.5)))
    assert reason.startswith("the controls look like random bits")
    assert reason.endswith("to tell a stabilizer from an operator that is merely likely")


def test_a_bit_that_fails_the_controls_gives_no_stabilizers():
    reason = refusal(decoded(state_job(0), controls=faulty.dead(0, 0)))
    assert reason.startswith("the bit copy1[0] is dead")
    assert reason.endswith("the answer cannot be trusted with that bit")


def test_signs_are_complete_only_for_a_maximal_or_a_complete_span():
    manifest, counts = state_job(0, 0.8, span=Z_ON_THE_FIRST)
    results = [
        decoded(state_job(0, span=Z)),
        recover(counts, manifest),
        recover(counts, manifest.to_dict() | {"span_is_complete": True}),
    ]
    assert [(r.stabilizers, r.complete) for r in results] == [
        (["+Z"], True),
        (["+ZI"], False),
        (["+ZI"], True),
    ]


def test_a_bit_that_fails_the_controls_gives_no_signs():
    result = decoded(state_job(0, 0.8, span=Z_ON_THE_FIRST), faulty.dead(1, 0))
    assert refusal(result).startswith("the bit copy1[1] is dead")
    assert result.reason.endswith("the controls do not show that the signs can be read")
    assert (result.expectations, result.tolerance) == ((), None)


def test_random_controls_give_no_signs():
    reason = refusal(decoded(state_job(1.0, span=Z), controls=faulty.junk(1, 0.5)))
    assert reason.startswith("the controls look like random bits")
    assert reason.endswith("the controls do not show that the signs can be read")


def test_nine_shots_give_no_sign_even_if_all_agree():
    result = decoded(with_shots(state_job(0, span=Z), 9))
    assert refusal(result) == "9 shots give no clear majority for a sign"


def test_a_sign_that_changes_between_circuits_is_withheld():
    manifest, right = state_job(0, span=Z)
    wrong = spoilt(manifest, right, rounds=faulty.inverted(0))
    result = recover(in_some_rounds(manifest, 4, right, wrong), manifest)
    assert "no clear majority for a sign" in refusal(result)


def test_an_expectation_far_from_one_gives_no_stabilizer():
    assert "too far from 1 or -1" in refusal(decoded(state_job(1.0, span=Z)))
