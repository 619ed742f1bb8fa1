"""The paper's own round, as one circuit and in a solve."""

from collections import Counter

import galois
import numpy as np
import pytest

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    check_hardware_rules,
    gates,
    round_circuit,
    solve,
)
from weylhsp_qiskit.groups.label_roots import pair_alpha
from weylhsp_qiskit.simulate import aer

import reference
from laws import engine_outcomes, follows, whole_circuit_outcomes

H = WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]])
F = Oracle.hiding(H)
PUBLIC = {getattr(gates, name) for name in gates.__all__}


def paper_round(hidden, **options):
    return round_circuit(Oracle.hiding(hidden), method="paper", **options or {"dynamic": True})


def operations(circuit):
    for step in circuit.data:
        yield from (
            operations(step.operation.blocks[0]) if step.is_control_flow() else [step.operation]
        )


def has_the_papers_law(hidden, found):
    """The registers are read as they stand: col1 is u - v, and col2 is w."""
    p, seen = hidden.group.p, Counter()
    names = ("labels", "row1", "col1", "row2", "col2")
    for (k, l), a, b, c, d in zip(*(found[name].tolist() for name in names), strict=True):
        rows = [(*row, *column, 0) for label, row, column in ((k, a, b), (l, c, d)) if not label]
        alpha = pair_alpha(k, l, p)
        seen[k, l, ((*d, *b, alpha - 1),) if alpha else tuple(rows)] += 1
    law = reference.round_law(
        p, hidden.group.n, reference.members(hidden), lambda k, l: pair_alpha(k, l, p)
    )
    return follows(seen, law)


def test_the_round_has_only_public_gates():
    used = [op for op in operations(paper_round(H)) if op.name not in ("measure", "reset")]
    assert [op.name for op in used if type(op) not in PUBLIC] == [F.gate().name] * 2
    assert {gates.WeylQFTGate, gates.UAlphaGate, gates.ClebschGordanGate} <= set(map(type, used))
    check_hardware_rules(paper_round(H))


def test_a_solve_gives_aer_the_papers_gates_and_galois_the_rows(monkeypatch):
    applied, spaces = set(), []
    native_circuit, null_space = aer.native_circuit, galois.FieldArray.null_space
    monkeypatch.setattr(
        aer,
        "native_circuit",
        lambda steps, width: (
            applied.update(type(g) for g, _ in steps) or native_circuit(steps, width)
        ),
    )
    monkeypatch.setattr(
        galois.FieldArray, "null_space", lambda m: spaces.append(m) or null_space(m)
    )
    result = solve(F, method="paper", seed=0)
    assert (result.subgroup, result.engine) == (H, "aer")
    assert {gates.WeylQFTGate, gates.UAlphaGate, gates.ClebschGordanGate} < applied <= PUBLIC
    assert sum(map(len, spaces)) == len(result.samples.rows) > 0
    assert result.samples.alphas.all()
    assert (result.samples.labels == 0).any()


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
@pytest.mark.parametrize(("p", "n"), [(2, 2), (3, 1), (3, 2), (5, 1), (7, 1)])
def test_the_outcomes_have_the_papers_law(p, n, engine):
    hidden = WeylHeisenbergGroup(p, n).random_subgroup(1, seed=p)
    shots = 250 if engine == "aer" else 4000
    assert has_the_papers_law(hidden, engine_outcomes(engine, paper_round(hidden), p, shots))


@pytest.mark.parametrize("construction", ["auto", "paper"])
@pytest.mark.parametrize("hidden", [H, WeylHeisenbergGroup(2, 1).subgroup([[1, 0, 1]])])
def test_the_whole_circuit_has_that_law_too(hidden, construction):
    circuit = paper_round(hidden, dynamic=True, construction=construction)
    assert has_the_papers_law(hidden, whole_circuit_outcomes(circuit, hidden.group.p, 300))


def test_the_default_rounds_outcomes_are_not_the_papers():
    found = engine_outcomes("stabilizer", round_circuit(F), 3, 300)
    assert not has_the_papers_law(H, found | {"labels": np.hstack([found["k1"], found["k2"]])})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "paper", "dynamic": False}, "leave dynamic out"),
        ({"method": "paper", "labels": (1, 1)}, "the paper discards any other pair"),
        ({"method": "paper", "labels": (1,)}, "one entry for each of 2 copies"),
        ({"method": "paper", "dynamic": True, "reuse_label": True}, "are for 'two-copy'"),
        ({"method": "paper", "labels": (1, 2), "fourier": "measured"}, "are for 'two-copy'"),
        ({"method": "held"}, "for one round, must be one of"),
        ({"method": "one-copy", "dynamic": True}, "has no branch"),
        ({"method": "four-copy"}, "takes four labels"),
        ({"method": "four-copy", "labels": (1, 0, 0, 0)}, "powers that cancel"),
        ({"construction": "paper"}, "construction must be one of"),
    ],
)
def test_options_that_a_method_lacks_are_named(options, message):
    with pytest.raises(InputError, match=message):
        round_circuit(F, **options)
