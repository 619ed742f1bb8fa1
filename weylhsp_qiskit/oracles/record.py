"""What an exported oracle says of itself: its group and its registers.

QPY holds the record in the circuit's metadata, and OpenQASM in a comment.
"""

from __future__ import annotations

import json
import re
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..base import checks
from ..base.errors import InputError
from ..base.files import naming, parse_json, require_keys
from ..base.migrations import require_version
from ..gates.weyl_gate import OracleGate
from ..groups.group import ExtraspecialGroup, WeylHeisenbergGroup, host_of, hosted_by

KEY = "weylhsp_oracle"
_VERSION = 1
_COMMENT = re.compile(rf"^[ \t]*//[ \t]*{KEY}:(.*)$", re.MULTILINE)


def record_of(circuit: QuantumCircuit) -> dict[str, Any] | None:
    """Return the record of a circuit that is one oracle's gate, or that was loaded as one."""
    gate = circuit.data[0].operation if len(circuit.data) == 1 else None
    if not isinstance(gate, OracleGate) or list(circuit.data[0].qubits) != circuit.qubits:
        return (circuit.metadata or {}).get(KEY)
    if not isinstance(gate.group, WeylHeisenbergGroup):
        return None
    group = hosted_by(gate.group, gate.group_kind)
    bits = gate.group.qubits_per_digit
    qubits = {
        "x": gate.group.n * bits,
        "y": gate.group.n * bits,
        "z": bits,
        "output": gate.output_qubits,
        "ancillas": gate.num_ancillas,
    }
    return {"version": _VERSION, "p": group.p, "n": group.n, "kind": group.kind, "qubits": qubits}


def as_comment(record: dict[str, Any]) -> str:
    return f"// {KEY}: {json.dumps(record)}"


def record_in(program: str) -> Any:
    found = _COMMENT.search(program)
    with naming(KEY):
        return found and parse_json(found[1])


def _recorded_group(record: Any) -> ExtraspecialGroup:
    with naming(KEY):
        require_keys(checks.instance("the record", record, dict), "version", "p", "n", "kind")
        require_version(record["version"], _VERSION)
        return ExtraspecialGroup(record["p"], record["n"], record["kind"])


def domain_of(record: Any, group: ExtraspecialGroup) -> ExtraspecialGroup:
    """Return the group whose elements the circuit takes, when it is read as an oracle on G."""
    if record is None:
        return group
    own = _recorded_group(record)
    # For the quaternion type, the package's gates take the elements of the host.
    domain = host_of(own) if own.p == 2 else own
    if group not in (own, domain):
        raise InputError(f"is an oracle on {own!r}, so it cannot be read as one on {group!r}")
    return domain
