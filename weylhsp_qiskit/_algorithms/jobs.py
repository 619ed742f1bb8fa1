"""Building a job to run elsewhere."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._base import checks
from .._base.checks import Seed
from .._base.errors import InputError
from .._experiments.abelian import abelian_stage_circuit
from .._experiments.circuits import round_circuit
from .._experiments.job import Job, boxed_job
from .._experiments.manifest import Manifest
from .._experiments.pads import CIRCUITS, with_pads
from .._hardware.device import Device
from .._oracles.oracle import Oracle
from .result import Result


def read_span(span: Any) -> tuple[Any, bool]:
    """Return the rows of an earlier result, and whether its job showed them to be complete."""
    if isinstance(span, Result):
        span = span.to_dict()
    if not isinstance(span, Mapping):
        return span, False
    if "span" not in span:
        raise InputError(
            'span has no "span"; recover gives one for p = 2 when only signs are missing'
        )
    return span["span"], span.get("span_is_complete") is True


def hardware_job(
    oracle: Oracle,
    backend: Any = None,
    *,
    dynamic: bool | None = None,
    copies: int = 2,
    span: Any = None,
    seed: Seed = None,
) -> Job:
    """Return 32 circuits from whose counts :func:`recover` can tell that it has all of H.

    Twenty are the round, each with its outcomes shifted by known random pads. Twelve are controls,
    which undo the oracle and so have a known outcome. With a ``backend`` or a sampler, they are
    compiled for it, on the same qubits. ``dynamic`` and ``copies`` are as for :func:`solve` and
    :func:`round_circuit`.

    For p = 2, give an earlier job's result as ``span`` to get the job of the abelian stage. The
    rows of S_H will do too, but then nothing records that they are all of it.

    >>> from weylhsp_qiskit import WeylHeisenbergGroup, recover, sample_counts
    >>> H = WeylHeisenbergGroup(3, 1).random_subgroup(1, seed=0)
    >>> job = hardware_job(Oracle.hiding(H), seed=0)
    >>> result = recover(sample_counts(job, 32, noise="decay:0.1", seed=0), job)
    >>> result.subgroup == H, result.complete
    (True, True)
    """
    checks.instance("oracle", oracle, Oracle)
    rng = checks.generator(seed)
    device = None if backend is None else Device(backend, rng)
    span, is_complete = read_span(span)
    if span is not None:
        circuit = abelian_stage_circuit(oracle, span)
    elif device is None:
        circuit = round_circuit(oracle, copies=copies, dynamic=bool(dynamic))
    else:
        circuit = device.round_for(oracle, copies, dynamic)
    manifest = with_pads(Manifest.of(circuit), CIRCUITS, rng, is_complete)
    return boxed_job(circuit, manifest) if device is None else device.job(circuit, manifest)
