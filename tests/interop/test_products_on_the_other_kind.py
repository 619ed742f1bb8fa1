"""For p = 2, a quadratic circuit on a group of kind "-" is read as any circuit on qubits."""

import pytest

from weylhsp_qiskit import ExtraspecialGroup, Oracle, gates, solve
from weylhsp_qiskit.qudits import QuditCircuit


@pytest.mark.parametrize("p", [2, 3])
def test_a_circuit_with_a_product_on_the_other_kind_of_group(p):
    group = ExtraspecialGroup(p, 1, "-")
    c = QuditCircuit(p, x=1, y=1, z=1, out=3)
    c.append(gates.SumGate(p), c["x"] + c["y"], c["out"][:2])
    c.append(gates.ProductGate(p), c["x"], c["y"], c["out"][2])
    assert solve(Oracle.from_circuit(group, c), seed=0).subgroup == group.subgroup([[0, 0, 1]])
