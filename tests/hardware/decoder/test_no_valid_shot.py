"""A job stays undetermined if its rounds, its controls or both have no shot that can be used."""

import pytest

from weylhsp_qiskit import Oracle, WeylHeisenbergGroup, hardware_job, recover, sample_counts

ORACLE = Oracle.hiding(WeylHeisenbergGroup(3, 1).subgroup([[1, 2, 2]]))


@pytest.mark.parametrize("spoilt", [("round",), ("control",), ("round", "control")], ids=" ".join)
@pytest.mark.parametrize(
    "form",
    [
        {"dynamic": True},
        {"dynamic": False},
        {"method": "paper", "dynamic": True},
        {"method": "pairs"},
        {"method": "one-copy"},
    ],
    ids=str,
)
def test_digits_that_all_read_3_give_no_complete_answer(form, spoilt):
    job = hardware_job(ORACLE, seed=0, **form)
    counts = [
        {next(iter(own)).replace("0", "1"): 16} if circuit.name.endswith(spoilt) else own
        for circuit, own in zip(
            job.circuits, sample_counts(job, 16, noise="ions", seed=0), strict=True
        )
    ]
    assert not recover(counts, job).complete
