"""The null space is the same however its rows come."""

import numpy as np
import pytest

from weylhsp_qiskit.groups import field
from weylhsp_qiskit.solver.null_space import NullSpace


@pytest.mark.parametrize("p", [2, 3])
def test_rows_a_few_at_a_time_leave_the_reduced_basis(p):
    rng = np.random.default_rng(0)
    rows = rng.integers(p, size=(130, 90)) * (rng.random((130, 90)) < 0.1)
    space = NullSpace(90, p)
    done = 0
    for count in [1, 2, 35, *[1, 3] * 12, 4, 40]:
        space.add(rows[done : (done := done + count)])
        basis = space.basis()
        assert space.dimension == 90 - len(field.row_reduce_quickly(rows[:done], p)[1])
        assert not field.matmul(rows[:done], basis.T, p).any()
        assert np.array_equal(field.row_reduce_quickly(basis, p)[0], basis)
        assert np.array_equal(space.basis(1, 5), basis[1:5])
