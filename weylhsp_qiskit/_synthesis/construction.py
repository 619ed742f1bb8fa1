"""The choice between dense one-digit gates and arithmetic that is polynomial in log p."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._base import checks
from .._base.defaults import DEFAULT_ERROR
from .._base.errors import LimitError

CONSTRUCTIONS = ("auto", "dense", "arithmetic")
DENSE_LIMIT = 512

# From these p on, "auto" is arithmetic, which takes fewer CX there (benchmarks/crossover.py). They
# are never lowered, since an exact gate without ancillas must stay one.
CROSSOVER = {"sum": 17, "multiply": 67, "fourier": 257, "qft": 257, "oracle": 131}


def require_dense(p: int, what: str, advice: str) -> None:
    if p >= DENSE_LIMIT:
        raise LimitError(f"{what} needs p below {DENSE_LIMIT}, not {p}; {advice}")


@dataclass(frozen=True)
class Construction:
    name: str = "auto"
    error: float = DEFAULT_ERROR
    #: Whether the QFT over G is built as the paper draws it.
    is_figure: bool = False

    @classmethod
    def for_qft(cls, name: Any, error: float) -> Construction:
        """Also take "paper", under which the gates on digits are as by "auto"."""
        is_figure = checks.one_of("construction", name, (*CONSTRUCTIONS, "paper")) == "paper"
        return cls("auto" if is_figure else name, error, is_figure)

    def __post_init__(self) -> None:
        checks.one_of("construction", self.name, CONSTRUCTIONS)
        # Below 1e-10 the rounding of double-precision angles would pass the bound.
        checks.real("error", self.error, 1e-10, 0.7)

    def is_arithmetic(self, family: str, p: int) -> bool:
        if self.name == "dense":
            require_dense(p, "construction='dense'", "use 'arithmetic' or 'auto'")
            return False
        # At p = 2 every gate is already exact and of constant size.
        return p > 2 if self.name == "arithmetic" else p >= CROSSOVER[family]

    @property
    def options(self) -> dict[str, Any]:
        return {"construction": self.name, "error": self.error}

    @property
    def suffix(self) -> str:
        """What the choice adds to a gate's name."""
        name = "" if self.name == "auto" else f"_{self.name}"
        error = "" if self.error == DEFAULT_ERROR else f"_e{float(self.error)!r}"
        return name + error.replace(".", "p").replace("-", "m")
