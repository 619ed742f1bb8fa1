"""Comparing measured rounds with the paper's law, and with each other."""

from collections import Counter

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from scipy import stats

from weylhsp_qiskit import WeylHeisenbergGroup
from weylhsp_qiskit.methods.outcomes.round_outcomes import LabelledRound, PaperRound
from weylhsp_qiskit.qudits.to_tape import read_tape
from weylhsp_qiskit.simulate.engines import Simulator

import reference

FALSE_ALARM = 1e-4


def in_line(circuit):
    """Order the registers so that a matrix product state needs few swaps."""
    line = ["output1", "x1", "z1", "y1", "anc", "both", "y2", "z2", "x2", "output2"]
    ordered = QuantumCircuit(
        *sorted(circuit.qregs, key=lambda r: line.index(r.name)), *circuit.cregs
    )
    for step in circuit.data:
        if step.name != "barrier":
            ordered.append(step)
    return ordered


def aer_counts(circuit, shots, seed=0, method="statevector"):
    basis = ["u", "cx", "measure", "reset", "if_else"]
    circuit = in_line(circuit) if method == "matrix_product_state" else circuit
    lowered = transpile(circuit, basis_gates=basis, optimization_level=0)
    simulator = AerSimulator(
        method=method, shot_branching_enable=True, matrix_product_state_truncation_threshold=1e-10
    )
    return simulator.run(lowered, shots=shots, seed_simulator=seed << 32).result().get_counts()


def whole_circuit_outcomes(circuit, p, shots, **options):
    return outcomes_in(aer_counts(circuit, shots, **options), circuit, p)


def outcomes_in(counts, circuit, p):
    keys = [key.split()[::-1] for key, count in counts.items() for _ in range(count)]
    bits = (p - 1).bit_length()

    def digits(text):
        return [int(text, 2) >> start & (2**bits - 1) for start in range(0, len(text), bits)]

    return {r.name: np.array([digits(key[i]) for key in keys]) for i, r in enumerate(circuit.cregs)}


def engine_outcomes(engine, circuit, p, shots, seed=0):
    loaded = Simulator(engine, np.random.default_rng(seed)).load(read_tape(circuit, p))
    outcomes, stored = loaded.sample(shots), circuit.metadata["weylhsp_manifest"]
    experiment = {kind.kind: kind for kind in (LabelledRound, PaperRound)}.get(stored["kind"])
    if experiment is None:
        return outcomes
    group = WeylHeisenbergGroup(stored["p"], stored["n"])
    return experiment.from_dict(group, stored).in_registers(outcomes)


def events(group, outcomes):
    """Count (k, l, rows), and return each label pair's α."""
    samples = LabelledRound(group, 2 if "k2" in outcomes else 1).samples(outcomes)
    rows, alphas = [() for _ in samples.labels], {}
    for row, shot, alpha in zip(
        samples.rows.tolist(), samples.row_rounds, samples.alphas, strict=True
    ):
        rows[shot] += (tuple(row),)
        alphas[tuple(samples.labels[shot])] = int(alpha)
    return Counter(zip(*samples.labels.T.tolist(), rows, strict=True)), alphas


def fits(law, seen):
    """Test how often each outcome was ``seen`` against its chance. Rare ones are pooled."""
    law, seen = np.ravel(law), np.ravel(seen)
    if seen[law < 1e-12].any():
        return False
    expected, is_rare = law * seen.sum(), law * seen.sum() < 5
    seen, expected = (np.append(v[~is_rare], v[is_rare].sum()) for v in (seen, expected))
    statistic = ((seen - expected) ** 2 / np.maximum(expected, 1)).sum()
    return stats.chi2.sf(statistic, len(seen) - 1) > FALSE_ALARM


def follows_the_paper(subgroup, outcomes):
    """No impossible outcome occurs, and the rest pass a chi-squared test."""
    group = subgroup.group
    if any(values.max() >= group.p for values in outcomes.values()):
        return False
    if not np.array_equal(outcomes["paired"], (outcomes["k1"] != 0) & (outcomes["k2"] != 0)):
        return False
    seen, alphas = events(group, outcomes)

    def alpha_of(k, l):
        """The root that the round took, or any root for labels that never came up."""
        return alphas.get((k, l)) or next(
            a for a in range(group.p) if (a * a * l + k) % group.p == 0
        )

    law = reference.round_law(group.p, group.n, reference.members(subgroup), alpha_of)
    return follows(seen, law)


def follows(seen, law):
    """No impossible outcome is counted in ``seen``, and the rest pass a chi-squared test."""
    if not seen.keys() <= law.keys():
        return False
    # Neighbouring outcomes share a bin, so that each bin expects enough shots.
    expected = np.array(list(law.values())) * seen.total()
    _, bins = np.unique((np.cumsum(expected) - expected) // 10, return_inverse=True)
    observed = np.bincount(bins, [seen[event] for event in law])
    return (
        len(observed) == 1
        or stats.chisquare(observed, np.bincount(bins, expected)).pvalue > FALSE_ALARM
    )


def _same_frequencies(first, second):
    _, which = np.unique(np.vstack([first, second]), axis=0, return_inverse=True)
    sizes = np.bincount(which)
    _, bins = np.unique((np.cumsum(sizes) - sizes) // 20, return_inverse=True)
    table = [
        np.bincount(bins[part], minlength=bins.max() + 1) for part in np.split(which, [len(first)])
    ]
    return stats.chi2_contingency(table).pvalue > FALSE_ALARM


def same_distribution(first, second):
    """Two-sample tests on the raw registers, in groups small enough to have power."""
    groups = [
        ("k1", "k2", "paired", "col1", "col2"),
        ("k1", "row1", "col1"),
        ("k2", "row2", "col2"),
    ]
    return all(
        _same_frequencies(*(np.hstack([side[name] for name in names]) for side in (first, second)))
        for names in groups
    )
