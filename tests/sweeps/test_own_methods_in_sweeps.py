"""What methods/test_own_methods.py tests, where a wing takes part."""

from functools import partial

import pytest

from weylhsp_qiskit import (
    InputError,
    Oracle,
    WeylHeisenbergGroup,
    qudit_round,
    solve,
    sweep,
)

from three_copies import three_copies

G = WeylHeisenbergGroup(3, 1)
H = G.subgroup([[1, 2, 2]])
F = Oracle.hiding(H)


@pytest.mark.parametrize(
    "use",
    [
        partial(solve, F, noise="ions"),
        partial(qudit_round, F),
        partial(sweep, 3, 1, noise="ions"),
    ],
)
def test_a_generator_has_no_circuit_of_its_own(use):
    with pytest.raises(InputError, match=r"method, .*, must be one of 'two-copy'"):
        use(method=three_copies)


@pytest.mark.parametrize("engine", ["aer", "stabilizer"])
def test_a_sweep_puts_it_beside_the_paper(engine):
    rows = sweep(3, 1, method=[three_copies, "paper"], trials=3, engine=engine).rows
    assert [(row["method"], row["success"]) for row in rows] == [("three_copies", 1), ("paper", 1)]
