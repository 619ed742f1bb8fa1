"""Setting up Numba, for the package's kernels and for galois."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from functools import cache
from types import ModuleType

_is_galois_ours_alone = False


def _probe() -> None:
    pass


@cache
def ensure_numba_cache() -> None:
    """Call this before galois or a kernel is imported. A read-only install compiles afresh.

    Numba keeps compiled code beside its source or in the home folder, and fails if it cannot.
    """
    import numba

    try:
        numba.njit(cache=True)(_probe)
    except RuntimeError:
        folder = tempfile.mkdtemp(prefix="weylhsp-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = folder
        numba.config.reload_config()


def claim_galois() -> None:
    """Say that no user's code runs in this process.

    galois then need only compute in prime fields, and never in its own extension fields.
    """
    global _is_galois_ours_alone
    _is_galois_ours_alone = True


@cache
def imported_galois() -> ModuleType:
    """On import, galois starts Numba's compiler for helpers of extension fields and logarithms.

    That takes as long as importing Qiskit, so it is left out once galois is claimed.
    """
    ensure_numba_cache()
    import numba

    settings = vars(numba.config)
    before = settings["DISABLE_JIT"]
    settings["DISABLE_JIT"] = before or _is_galois_ours_alone
    try:
        import galois
    finally:
        settings["DISABLE_JIT"] = before
    return galois
