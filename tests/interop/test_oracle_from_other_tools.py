"""What oracles/test_oracle.py tests, where a wing takes part."""

from weylhsp_qiskit import (
    Oracle,
    codes,
    round_circuit,
)

import reference
from reference import flat
from simulation import (
    basis_index,
    evaluate_classically,
)


def cheap_output_circuit(subgroup):
    """The oracle as a round holds it."""
    return next(
        s.operation for s in round_circuit(Oracle.hiding(subgroup)).data if s.label == "U_f"
    )


def test_products_read_the_outputs_own_digits_where_that_is_shorter():
    checks = [[1, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1]]
    subgroup = codes.from_css(checks, checks)
    gate = cheap_output_circuit(subgroup)
    opened = gate.circuit().decompose()
    toffolis = [step.qubits for step in opened.data if step.name == "ccx"]
    assert any(opened.find_bit(q).index >= 13 for qubits in toffolis for q in qubits[:2])
    elements, members = reference.vectors(2, 13), reference.members(subgroup)
    outputs = [state >> 13 for state in evaluate_classically(gate, list(range(2**13)))]
    output_of = {tuple(g): outputs[basis_index(2, g)] for g in elements}
    assert len(set(outputs)) == 2**13 // len(members)
    for h in map(flat, subgroup.generators):
        assert all(output_of[reference.multiply(2, g, h)] == output_of[g] for g in output_of)
