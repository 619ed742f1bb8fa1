"""Long runs on Aer, in another process. Aer holds Python's lock, so it would outlast any Ctrl-C."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit

from .._base.errors import LimitError
from .._synthesis.steps import flat_steps

# Seconds. A shorter run is over before a user would mind, and starting a process takes as long.
QUICK = 1.0
# Rough costs of a gate, for the estimate of a run's time.
_SECONDS_PER_AMPLITUDE, _SECONDS_PER_GATE = 5e-10, 5e-7


def seconds_for(gates: int, qubits: int) -> float:
    """Estimate the time of so many gates on a statevector."""
    return float(gates * (2.0 ** min(qubits, 64) * _SECONDS_PER_AMPLITUDE + _SECONDS_PER_GATE))


def seconds_on_aer(circuit: QuantumCircuit, shots: int, is_noisy: bool) -> float:
    """Estimate a run on the qubits that are used. Noise or a reset makes each shot a run."""
    steps = [*flat_steps(circuit)]
    qubits = len({wire for _, wires in steps for wire in wires})
    if not any(name == "reset" for name, _ in steps):
        # A density matrix stands for all noisy shots, and costs as much as 2^qubits of them.
        shots = min(shots, 2**qubits) if is_noisy else 1
    return shots * seconds_for(len(steps), qubits)


def _result(simulator: Any, circuits: list[QuantumCircuit], options: dict[str, Any]) -> Any:
    return simulator.run(circuits, **options).result()


def run_on_aer(
    simulator: Any, circuits: Sequence[QuantumCircuit], seconds: float, **options: Any
) -> Any:
    """Return the result of a run that is expected to take so many ``seconds``."""
    # A pool's worker has no keyboard, and may not be allowed a process of its own.
    if seconds < QUICK or multiprocessing.parent_process():
        result = _result(simulator, [*circuits], options)
    else:
        from loky import get_reusable_executor
        from loky.process_executor import TerminatedWorkerError

        ignoring = (signal.SIGINT, signal.SIG_IGN)
        pool = get_reusable_executor(1, initializer=signal.signal, initargs=ignoring)
        try:
            result = pool.submit(_result, simulator, [*circuits], options).result()
        except KeyboardInterrupt:
            pool.shutdown(kill_workers=True)
            raise
        except TerminatedWorkerError:
            raise LimitError("Aer's process was killed, most likely for lack of memory") from None
    if not result.success:
        raise LimitError(f"Aer failed: {result.status}")
    return result
