"""What IBM's hardware allows in a dynamic circuit."""

from __future__ import annotations

from qiskit.circuit import (
    ClassicalRegister,
    ControlFlowOp,
    IfElseOp,
    QuantumCircuit,
)
from qiskit.circuit.classical import expr

from ..base import checks
from ..base.errors import InputError

_MAX_OPERAND_BITS = 32
#: The shorter instructions that some of IBM's targets have for the middle of a circuit.
MID_CIRCUIT = {"measure": "measure_2", "reset": "reset_2"}
MEASUREMENTS, RESETS = MID_CIRCUIT.items()


def _operand_widths(operation: IfElseOp) -> list[int]:
    if isinstance(operation.condition, expr.Expr):
        return [getattr(var.type, "width", 1) for var in expr.iter_vars(operation.condition)]
    operand, _ = operation.condition
    return [len(operand) if isinstance(operand, ClassicalRegister) else 1]


def _forbidden_within(body: QuantumCircuit) -> str | None:
    for instruction in body.data:
        operation = instruction.operation
        if isinstance(operation, ControlFlowOp) or operation.name in (*MEASUREMENTS, *RESETS):
            return str(operation.name)
        is_opaque = instruction.is_standard_gate() or operation.name.startswith("whsp_")
        inner = None if is_opaque and not operation.num_clbits else operation.definition
        if inner is not None and (found := _forbidden_within(inner)):
            return found
    return None


def check_hardware_rules(circuit: QuantumCircuit) -> None:
    """Check that IBM hardware would accept a dynamic circuit.

    Args:
        circuit: Any circuit.

    Raises:
        InputError: Unless the only control flow is a flat ``if``, with no measurement or reset
            inside and operands of at most 32 bits.
    """
    for index, instruction in enumerate(checks.instance("circuit", circuit, QuantumCircuit).data):
        if not instruction.is_control_flow():
            continue
        operation = instruction.operation
        place = f"instruction {index}: IBM hardware"
        if not isinstance(operation, IfElseOp):
            raise InputError(f"{place} takes 'if' but not '{operation.name}'")
        width = max(_operand_widths(operation), default=1)
        if width > _MAX_OPERAND_BITS:
            raise InputError(f"{place} takes operands of {_MAX_OPERAND_BITS} bits, not {width}")
        if found := next(filter(None, map(_forbidden_within, operation.blocks)), None):
            raise InputError(f"{place} takes no '{found}' inside an 'if'")
