"""Recovering H from counts that were measured elsewhere.

Plain shots that came as a string or a list for each register may have bit 0 at either end. Qiskit
has it on the right and Quantinuum on the left. Read from the wrong end, the shots of one subgroup
are often exactly those of another, so both readings are decoded and compared.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base import checks
from ..base.errors import InputError
from ..groups import coordinates, field
from ..groups.field import Array
from ..interop.results.gathering import by_circuit, find_parts, in_the_jobs_order, is_shot_list
from ..interop.results.keys import MEASURED, ORDERS, positions
from ..interop.results.saved_run import load_counts, load_manifest
from ..interop.results.vendors import Part, against_controls, settled
from ..methods.outcomes.large_primes import IndirectRound
from ..methods.outcomes.round_outcomes import LabelledRound
from ..methods.round import Round
from ..oracles.oracle import ClassicalQueries, Oracle
from ..qudits import QuditCircuit
from ..simulate.shots import Shots
from ..solver.null_space import null_space
from ..solver.result import Result, for_oracle, in_group
from .conclusion import conclude, distrust_of
from .decoder.measured import Measured
from .job import Job
from .manifest import Manifest, placed_as

# A reading is no rival if it makes more than this share of the other's good shots invalid.
_MOST_INVALID = 1 / 4
_ASK = (
    "the shots fit one subgroup with bit 0 on the right of each register, and another with it on "
    "the left. Give bit_order (--bit-order): 'qiskit' for the right, or 'braket' for the left, as "
    "Quantinuum's register_bitstrings() has it"
)
_REVERSED = "the shots fit only with the bits of each register reversed, so they were read so"
_AS_STATED = "this rests on the bit order given, as the shots also fit with each register reversed"
_AGAINST_STATED = "the shots fit better with each register's bits in the other order"


def _answer(result: Result) -> object:
    return result.subgroup or result.span


def _equations(result: Result) -> Array:
    """Return a basis of what the rows must be orthogonal to, if a result is right."""
    subgroup = result.subgroup
    if subgroup is None:
        return np.array(result.span)
    p = subgroup.group.p
    generators = subgroup.generator_matrix
    if p == 2 or subgroup.contains_center:
        return field.row_reduce_quickly(generators[:, :-1], p)[0]
    return field.row_reduce_quickly(coordinates.to_linear(generators, p), p)[0]


def _has_rival(result: Result, manifest: Manifest, shots: Shots, places: Array) -> bool:
    """Tell whether the shots that agree with a result leave as large a subgroup when reversed.

    The decoder may stop just short of that one, so its being undecided shows nothing.
    """
    if isinstance(manifest.experiment, IndirectRound):
        return True
    measured = Measured.of(manifest, [shots]).thinned()
    good = measured.where(measured.kept)
    p = result.group.p
    if is_round := isinstance(manifest.experiment, LabelledRound):
        basis = _equations(result)
        samples = good.samples
        fails = field.matmul(samples.rows[:, : basis.shape[1]], basis.T, p).any(axis=1)
        good = good.where(~np.isin(np.arange(len(good.weights)), samples.row_rounds[fails]))
    other = good.with_bits(good.bits[:, places])
    if other.count(~other.kept) > _MOST_INVALID * other.count():
        return False
    if not is_round:
        return True
    rival = field.row_reduce_quickly(null_space(other.samples.rows[:, : basis.shape[1]], p), p)[0]
    return len(rival) >= len(basis) and not np.array_equal(rival, basis)


def from_either_end(
    as_read: Result,
    manifest: Manifest,
    shots: Shots,
    conclude: Callable[[list[Shots]], Result],
    is_stated: bool,
) -> Result:
    """``is_stated`` is whether the caller gave the order in which the shots were read."""
    places = positions(manifest, "joined-reversed")
    try:
        other = conclude([mirrored := shots.with_bits_from(places)])
    except InputError:
        # Read from the other end, no shot has a branch's labels.
        return as_read
    if _answer(other) == _answer(as_read):
        return as_read
    if _answer(as_read) is None:
        is_open = not other.verified and _has_rival(other, manifest, mirrored, places)
    else:
        is_open = _answer(other) is not None or _has_rival(as_read, manifest, shots, places)
    if not is_open and _answer(as_read) is not None:
        return as_read
    if is_stated:
        return replace(as_read, notes=(*as_read.notes, _AS_STATED if is_open else _AGAINST_STATED))
    if not is_open:
        return replace(other, notes=(_REVERSED, *other.notes))
    return replace(as_read, subgroup=None, span=None, members=(), reason=_ASK, shots_needed=None)


def _manifest(given: Any, may_be_saved: bool) -> Manifest | None:
    if given is None and may_be_saved:
        return None
    if isinstance(given, str | os.PathLike):
        return load_manifest(given)
    if isinstance(given, Mapping):
        return Manifest.from_dict(given if isinstance(given, dict) else dict(given))
    if isinstance(given, Job):
        return placed_as(given.manifest, given.circuits[0])
    if isinstance(given, QuditCircuit):
        return Manifest.of(given)
    if hasattr(given, "metadata"):
        return placed_as(Manifest.of(given), given)
    return checks.instance("manifest", given, Manifest)


def _read(
    sources: list[Any],
    manifest: Manifest | None,
    bit_order: str | None,
    shots: int | None,
    measurements: Mapping[str, int] | None,
) -> tuple[Manifest, list[Shots]]:
    parts: list[Part] = []
    for source in sources:
        if isinstance(source, str | os.PathLike):
            found, more = load_counts(source, manifest, bit_order, shots, measurements)
            if parts and found != manifest:
                raise InputError(f"{source}: is a job's, so it cannot be added to plain counts")
            manifest = replace(found, method=manifest.method) if manifest else found
        else:
            manifest = checks.instance("manifest", manifest, Manifest)
            more = find_parts(source, manifest, bit_order, shots, measurements)
        parts += more
    return checks.instance("manifest", manifest, Manifest), settled(parts)


class Counts(NamedTuple):
    manifest: Manifest
    #: The shots of each circuit.
    parts: Sequence[Shots]
    #: How many were left out as repeats.
    repeats: int
    #: What the results show against the controls.
    objection: str
    has_register_strings: bool


def read_counts(
    counts: Any, manifest: Any, bit_order: str | None = None, shots: int | None = None
) -> Counts:
    if bit_order is not None:
        checks.one_of("bit_order", bit_order, [*ORDERS, MEASURED])
    shots = shots if shots is None else checks.integer("shots", shots, low=1)
    is_many = isinstance(counts, list | tuple) and (
        not is_shot_list(counts) or (isinstance(counts[0], str) and os.path.isfile(counts[0]))
    )
    sources = list(counts) if is_many else [counts]
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    if repeated := [
        path for path, times in Counter(map(os.path.realpath, paths)).items() if times > 1
    ]:
        raise InputError(f"{repeated[0]}: is given twice, which would overstate the evidence")
    given = _manifest(manifest, bool(paths))
    if given and len(paths) == len(sources):
        sources = [*in_the_jobs_order(paths, given)]
    if given is None and not isinstance(sources[0], str | os.PathLike):
        given, _ = load_counts(paths[0], None, bit_order, shots)
    measurements = manifest.measurements if isinstance(manifest, QuditCircuit) else None
    manifest, runs = _read(sources, given, bit_order, shots, measurements)
    has_register_strings = any(run.trace.has_register_strings for run in runs)
    return Counts(
        manifest,
        *by_circuit(runs, manifest),
        against_controls(manifest, runs),
        has_register_strings,
    )


def recover(
    counts: Any,
    manifest: Any = None,
    *,
    oracle: Oracle | None = None,
    method: Round | None = None,
    bit_order: str | None = None,
    shots: int | None = None,
    trust_controls: bool = False,
) -> Result:
    """Recover H from the counts of a job, a round or an abelian stage, which may be noisy.

    Plain counts give an answer that is ``complete`` only where f leaves no larger subgroup open. If
    they show noise, and another subgroup would give them with a dead bit, only f can decide.

    Args:
        counts: A dict of counts, a list of shots, a BitArray, a result of Qiskit, IBM, IonQ,
            Braket, Cirq, pytket or Quantinuum, the path of a file with any of these, or a list of
            them. A round on digits may also give what its ``sample`` or Cirq's qudits measured. A
            job needs the counts of each circuit: in order, or by their names in a dict or as files.
        manifest: A :class:`Manifest`, its dict or path, the job, or the circuit on qubits or
            digits. Counts that :func:`solve` saved bring their own.
        oracle: The function f, to check the answer against.
        method: Your own :class:`~weylhsp_qiskit.methods.Round`, if its manifest has been through a
            file, which holds no code.
        bit_order: The order of the bits, where the format does not tell. "qiskit" has bit 0 on the
            right and "braket" on the left. "joined" and "joined-reversed" join the registers'
            strings from first to last or from last to first. "pytket" and "pytket-dlo" sort the
            registers by name. "measured" is for digits, in the order of the ``measurements`` of
            the QuditCircuit that is the manifest. Tuples and rows of numbers need this argument.
            Without it, whole strings and numbers are Qiskit's, and shots by register are read from
            both ends, and are undetermined if both fit.
        shots: The shots of each circuit, if ``counts`` holds probabilities.
        trust_controls: Whether you vouch that a job's controls ran as written, although its
            barriers were lost, or its results show other qubits or fewer gates for them.

    Returns:
        The result, which for a state's job is a :class:`StateResult`. Where the data do not decide,
        its ``subgroup`` is None.

    Raises:
        InputError: If the counts cannot be read, or they or the oracle do not fit the manifest.
        LimitError: If there are more than ten million shots, or they would not fit in memory.

    Examples:
        >>> from weylhsp_qiskit import WeylHeisenbergGroup, round_circuit, sample_counts
        >>> H = WeylHeisenbergGroup(5, 1).random_subgroup(1, seed=0)
        >>> circuit = round_circuit(Oracle.hiding(H))
        >>> result = recover(sample_counts(circuit, 2000, noise=0.5, seed=0), circuit)
        >>> result.subgroup == H, result.verified
        (True, False)
    """
    manifest, parts, repeats, objection, has_register_strings = read_counts(
        counts, manifest, bit_order, shots
    )
    if method is not None:
        manifest = manifest.with_round(method)
    if oracle is not None and manifest.experiment.of_state:
        raise InputError("oracle is for a hidden subgroup, but these are counts of a state")
    group = manifest.problem_group
    if oracle is not None:
        oracle = checks.instance("oracle", oracle, Oracle).as_run_on(manifest.group)
        if oracle.queried_group != manifest.group:
            raise InputError(f"oracle must be on the manifest's {group!r}, not {oracle.group!r}")
    classical = None if oracle is None else ClassicalQueries(oracle)
    distrust = "" if trust_controls else distrust_of(manifest) or objection
    result = conclude(manifest, parts, classical, "counts", distrust)
    # A job's controls tell the order by themselves, and so do the peaks of a Fourier measurement.
    if has_register_strings and not (manifest.pads or manifest.extra_bits or result.verified):
        decode = partial(conclude, manifest, classical=classical, engine="counts")
        result = from_either_end(result, manifest, parts[0], decode, bit_order is not None)
    if repeats:
        note = (
            f"{repeats} shots repeat those of another run, as under a fixed seed, and were left out"
        )
        result = replace(result, notes=(*result.notes, note))
    return in_group(result, group) if oracle is None else for_oracle(result, oracle)
