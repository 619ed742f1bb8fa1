"""Checks of arguments, and of the limits that the package and the machine set."""

from __future__ import annotations

import multiprocessing
import numbers
import reprlib
import sys
from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeAlias, TypeVar

import flint
import numpy as np
import psutil
from numpy.typing import NDArray

from .errors import InputError, LimitError

# The sum of two residues must fit a signed 64-bit integer.
PRIME_BITS = 62
MAX_QUDITS = 10_000
MAX_LISTED = 2**21
Seed: TypeAlias = int | np.random.Generator | None
T = TypeVar("T")
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60


def _under_ulimits() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    for kind, part in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - getattr(psutil.Process().memory_info(), part, 0)


def free_memory() -> int:
    """Return the least that the machine and ``ulimit`` leave."""
    machine = int(psutil.virtual_memory().available)
    return max(0, min([machine, *_under_ulimits()]))


def cores() -> int:
    """A pool's worker leaves the other cores to the rest of the pool."""
    from loky import cpu_count

    return 1 if multiprocessing.parent_process() else int(cpu_count())


def brief(value: object) -> str:
    """Return a repr that fits in a message."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"a number of {value.bit_length()} bits"
    return _SHORT.repr(value)


def integer(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be an integer, not {brief(value)}")
    number = int(value)
    if low is not None and number < low:
        raise InputError(f"{name} must be at least {low}, not {brief(number)}")
    if high is not None and number > high:
        raise InputError(f"{name} must be at most {high}, not {brief(number)}")
    return number


def real(name: str, value: Any, low: float, high: float) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.number)
        or not low <= value <= high
    ):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {brief(value)}")
    return float(value)


def prime(value: Any, name: str = "p", rule: str = "a prime") -> int:
    p = integer(name, value)
    if p >= 1 << PRIME_BITS:
        raise LimitError(f"{name} must be below 2^{PRIME_BITS}, not {brief(p)}")
    if p < 2 or not flint.fmpz(p).is_prime():
        raise InputError(f"{name} must be {rule}, not {brief(p)}")
    return p


def qudit_count(value: Any) -> int:
    n = integer("n", value, low=1)
    if n > MAX_QUDITS:
        raise LimitError(f"n must be at most {MAX_QUDITS}, not {brief(n)}")
    return n


def unit(name: str, value: Any, p: int) -> int:
    """Return ``value`` mod p, which must not be 0."""
    residue = integer(name, value) % p
    if residue == 0:
        raise InputError(f"{name} must be nonzero mod {p}, not {brief(value)}")
    return residue


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name} must be one of {listed}, not {brief(value)}")
    return value


def instance(name: str, value: Any, kind: type[T], called: str = "") -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {called or kind.__name__}, not {brief(value)}")
    return value


def iterable(name: str, value: Any, of: str) -> Iterable[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of {of}, not {brief(value)}")
    return value


def function(name: str, value: Any, what: str) -> None:
    if not callable(value):
        raise InputError(f"{name} must be a function {what}, not {brief(value)}")


def array(value: Any) -> NDArray[Any]:
    """Rows that differ in length give an array without axes, which the caller's check refuses."""
    try:
        return np.asarray(value)
    except ValueError:
        return np.array(None)


def generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = integer("seed", seed, low=0)
    return np.random.default_rng(seed)


def at_most(what: str, count: int, limit: int, units: str, advice: str = "") -> None:
    """Check a stated limit. ``require_memory`` checks what the machine has."""
    if count > limit:
        rule = f"{what} may have at most {limit:,} {units}, not {big(count)}"
        raise LimitError(f"{rule}; {advice}" if advice else rule)


def listable(what: str, count: int, limit: int = MAX_LISTED) -> None:
    at_most(what, count, limit, "items")


def big(number: int) -> str:
    """Format a count that may have thousands of digits."""
    return f"{number:,}" if number < 10**15 else f"about 2^{number.bit_length() - 1}"


def byte_size(count: int) -> str:
    for power, suffix in enumerate(["bytes", "KiB", "MiB", "GiB", "TiB", "PiB"]):
        if count < 1024 ** (power + 1):
            return f"{count / 1024**power:.4g} {suffix}"
    return f"{big(count)} bytes"


def fits_in_memory(needed: int) -> bool:
    # Asking the system takes as long as a small simulation, so a small request does not.
    return needed <= 1 << 26 or needed <= free_memory()


def require_memory(what: str, needed: int) -> None:
    if not fits_in_memory(needed):
        free = byte_size(free_memory())
        raise LimitError(f"{what} needs {byte_size(needed)} of memory; {free} is free")


def own_generator(seed: Seed) -> np.random.Generator:
    """Return a new generator, which takes a single draw from one that the caller gave."""
    return np.random.default_rng(generator(seed).integers(2**62))
