"""In its own process, the command imports galois without Numba's compiler."""

import subprocess
import sys

SCRIPT = """
import numpy as np
from weylhsp_qiskit.base.jit import claim_galois
from weylhsp_qiskit.groups import field
from weylhsp_qiskit.groups.extension_field import ExtensionField

claim_galois()
for p in (2, 3, 1_000_003, 2**61 - 1):
    with field.galois_field(p, 2) as gf:
        assert gf(np.array([[p - 1, 1]])).null_space().tolist() == [[1, 1]]
assert ExtensionField.of(8) == ExtensionField.of(8, "x^3+x+1")
assert ExtensionField.of(9) == ExtensionField.of(9, "x^2+2x+2")

import numba
assert not numba.config.DISABLE_JIT
"""


def test_galois_does_all_that_the_package_asks_of_it():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
