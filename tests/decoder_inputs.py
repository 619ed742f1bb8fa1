"""Counts for the tests of the decoder's rules. Each is sampled once, and must not be changed."""

from collections import Counter
from functools import cache

import numpy as np

from weylhsp_qiskit import (
    Manifest,
    Oracle,
    WeylHeisenbergGroup,
    hardware_job,
    recover,
    round_circuit,
    sample_counts,
)

import faulty


def subgroup(p, *generators, n=None):
    return WeylHeisenbergGroup(p, n or len(generators[0]) // 2).subgroup(list(generators))


def without_spaces(counts):
    if isinstance(counts, list):
        return [without_spaces(part) for part in counts]
    return Counter({key.replace(" ", ""): count for key, count in counts.items()})


def sampled(circuit, shots, seed=0):
    return without_spaces(sample_counts(circuit, shots, engine="stabilizer", seed=seed))


@cache
def round_counts(hidden, shots=1024, copies=2, seed=0):
    return sampled(round_circuit(Oracle.hiding(hidden), copies=copies), shots, seed)


@cache
def job_counts(hidden, shots=64, copies=2):
    """Return a job's manifest and counts. All subgroups of a group get the same manifest."""
    job = hardware_job(Oracle.hiding(hidden), copies=copies, seed=0)
    return job.manifest, sampled(job, shots)


def spoilt(manifest, counts, fault=None, *, rounds=None, controls=None):
    """Return a job's counts with a fault in all circuits, after one in its rounds or controls."""
    counts = list(counts)
    for index, part in enumerate(counts):
        own = controls if index in manifest.controls else rounds
        if own and index not in manifest.calibrations:
            counts[index] = faulty.apply(own, part, index + 1)
    return faulty.apply(fault, counts) if fault else counts


def from_round(hidden, fault=None, shots=1024, copies=2, f=None, seed=0):
    """Decode plain counts, and check them against the oracle of the subgroup ``f`` if given."""
    counts = round_counts(hidden, shots, copies, seed)
    return recover(
        faulty.apply(fault, counts) if fault else counts,
        Manifest(hidden.group, copies=copies),
        oracle=f and Oracle.hiding(f),
    )


def from_job(hidden, fault=None, shots=64, copies=2, f=None, **faults):
    manifest, counts = job_counts(hidden, shots, copies)
    return recover(
        spoilt(manifest, counts, fault, **faults), manifest, oracle=f and Oracle.hiding(f)
    )


def merged(*parts):
    """Add up plain counts, or those of jobs circuit by circuit."""
    if isinstance(parts[0], list):
        return [merged(*same) for same in zip(*parts, strict=True)]
    return sum(parts, Counter())


def round_numbers(manifest):
    return sorted(set(range(len(manifest.pads))) - {*manifest.controls, *manifest.calibrations})


def out_of_order(manifest, counts, seed=0):
    """Put each round's counts in another round's slot."""
    rounds, order = (
        np.random.default_rng(seed).permutation(round_numbers(manifest)),
        np.arange(len(counts)),
    )
    order[rounds] = np.roll(rounds, 1)
    return [counts[index] for index in order]


def in_some_rounds(manifest, count, these, others):
    """Take a job's first rounds from one list of counts, and its other circuits from another."""
    rounds = round_numbers(manifest)[:count]
    return [these[index] if index in rounds else part for index, part in enumerate(others)]


def places(hidden, *starts, copies=2):
    """Return the bits of a round's registers whose names start in one of these ways."""
    registers = Manifest(hidden.group, copies=copies).registers
    names = [name for name, width in registers.items() for _ in range(width)]
    return [bit for bit, name in enumerate(names) if name.startswith(starts)]


def relabelled(hidden):
    """Give each shot random labels with the flag that they call for, as if H avoided the centre."""

    def fault(bits, rng):
        labels, result = rng.integers(hidden.group.p, size=(2, len(bits), 1)), bits.copy()
        for name, label in zip(("k1", "k2"), labels, strict=True):
            result[:, places(hidden, name)] = label >> np.arange(hidden.group.qubits_per_digit) & 1
        result[:, -1:] = labels.all(axis=0)
        return result

    return fault


def is_paired(bits):
    return bits[:, -1]


def refusal(result):
    """Return the reason of a result that must claim nothing."""
    assert (result.subgroup, result.span) == (None, None)
    assert not (result.verified or result.complete or result.span_is_complete)
    return result.reason


def right_answers(results_and_truths):
    """Fail on any wrong answer, and count the right ones. A test must demand enough of those, or
    it would pass for a decoder that refuses everything."""
    right = 0
    for result, hidden in results_and_truths:
        assert result.subgroup in (None, hidden)
        assert result.span is None or np.array_equal(result.span, hidden.projection)
        right += result.subgroup is not None or result.span is not None
    return right
