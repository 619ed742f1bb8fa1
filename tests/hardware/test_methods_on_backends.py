"""Not every method makes a job."""

import pytest

from weylhsp_qiskit import InputError, Oracle, WeylHeisenbergGroup, solve


def test_a_method_that_makes_no_job_is_refused_under_noisy_gates():
    oracle = Oracle.hiding(WeylHeisenbergGroup(3, 1).subgroup())
    with pytest.raises(InputError, match="a device or noisy gates, must be one"):
        solve(oracle, method="held", noise="ions")
