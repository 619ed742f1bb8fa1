"""The one list of the methods, and what the solver and the cost need to know of each.

It imports nothing heavy. A method's ``rows`` are in the module of its name. Its ``parts`` module
has ``rows_per_round`` and ``typical_circuits``, and ``whole_round`` and ``typical_labels`` if one
circuit holds a round. It has ``job_round`` if a job runs another circuit than that, and ``ROUND``
if its rounds run many at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias, cast

from ..base.errors import InputError

#: A method: it takes a ``Quantum``, and yields rows.
Rows: TypeAlias = Callable[[Any], Iterator[Any]]

# Nothing is known of a user's method, so its budget is that of one which takes eight queries a row.
_OWN_YIELD = 1 / 8
# A user's round may wait for labels that fit, which takes about p shots. Past this p, waiting for a
# round that never gives a row would take minutes.
_LONGEST_WAIT = 1024


def pair_share(p: int) -> float:
    """Return the probability that two labels are not 0, and that -k/l is a square."""
    return (1 - 1 / p) ** 2 * (1 if p == 2 else 1 / 2)


@dataclass(frozen=True)
class Method:
    name: str
    #: The queries of one round. Each query of a user's generator counts as a round.
    copies: int = 1
    #: The most copies that wait for a further one, for p = 2 and for odd p.
    most_waiting: tuple[int, int] = (0, 0)
    #: For each qudit, the digits that a waiting copy keeps, and those that combining them adds.
    waiting_digits: int = 1
    control_digits: int = 0
    #: Whether, for odd p, its rows tell the phases. A user's method shows that by its first row.
    gives_phases: bool | None = False
    #: If it runs many rounds at once: the share that it takes of those still expected, and the
    #: least share of the rounds so far, for H without the centre and with it.
    eagerness: float = 1.0
    growths: tuple[float, float] = (0, 0)
    #: Whether one circuit holds a round, and whether that must be dynamic or be given its labels.
    has_round: bool = False
    must_choose: bool = False
    #: The forms of its job's round, by whether they are dynamic, the narrower first.
    job_forms: tuple[bool, ...] = ()
    is_quantum: bool = True
    #: Where its parts are, if they are not beside its rows.
    parts_module: str = ""
    #: Its rows for each round at a prime, if its parts need not be imported for that.
    rate: Callable[[int], float] | None = None
    #: The generator or the round, if it is a user's.
    own_rows: Rows | None = None
    #: Whether it is fitted to an H that contains the centre.
    has_center: bool = False

    @property
    def _module(self) -> str:
        return f"{__package__}.{self.name.replace('-', '_')}"

    @property
    def rows(self) -> Rows:
        return self.own_rows or import_module(self._module).rows

    @property
    def parts(self) -> Any:
        return self.own_rows or import_module(self.parts_module or self._module, __package__)

    @property
    def round(self) -> Any:
        return self.own_rows or self.parts.ROUND

    @property
    def is_own_round(self) -> bool:
        return self.own_rows is not None and self.has_round

    @property
    def growth(self) -> float:
        return self.growths[self.has_center]

    @property
    def is_static(self) -> bool:
        """Whether it runs many rounds at once. It then has a ``round``."""
        return self.growth > 0

    def waiting(self, p: int) -> int:
        return self.most_waiting[p > 2]

    def rows_per_round(self, p: int) -> float:
        if self.is_own_round:
            return min(_OWN_YIELD, 1 / min(p, _LONGEST_WAIT))
        if self.own_rows:
            return _OWN_YIELD
        if self.has_center:
            return 1.0
        return (self.rate or self.parts.rows_per_round)(p)

    def given(self, group: Any, has_center: bool) -> Method:
        """With the centre in H every label is 0, so a round is one copy and nothing waits."""
        if self.is_own_round:
            copies = self.round.experiment(group).copies
            return replace(self, has_center=has_center, copies=copies)
        if not has_center:
            return self
        return replace(
            self, has_center=True, copies=1, most_waiting=(0, 0), waiting_digits=1, control_digits=0
        )


DEFAULT = Method(
    "two-copy",
    copies=2,
    most_waiting=(1, 1),
    gives_phases=True,
    growths=(0.08, 0.2),
    has_round=True,
    job_forms=(True, False),
)
_OTHERS = [
    Method(
        "paper",
        copies=2,
        most_waiting=(1, 1),
        gives_phases=True,
        has_round=True,
        must_choose=True,
        job_forms=(True, False),
        parts_module=".paper_round",
        rate=pair_share,
    ),
    Method(
        "pairs",
        copies=2,
        most_waiting=(1, 1),
        gives_phases=True,
        eagerness=0.5,
        growths=(0.02, 0.02),
        has_round=True,
        job_forms=(False,),
    ),
    Method("held", most_waiting=(1, 2), gives_phases=True),
    Method("one-copy", eagerness=0.5, growths=(0.02, 0.02), has_round=True, job_forms=(False,)),
    Method(
        "four-copy",
        copies=4,
        most_waiting=(3, 3),
        waiting_digits=2,
        control_digits=2,
        has_round=True,
    ),
    Method("classical", is_quantum=False),
]
METHODS = {method.name: method for method in (DEFAULT, *_OTHERS)}
#: What every round of a user's has in common. Its circuit says whether it is dynamic.
OWN_ROUND = Method(
    "", gives_phases=None, eagerness=0.5, growths=(0.02, 0.02), has_round=True, job_forms=(False,)
)


#: The one quantum method for a group of class 2. It needs no name, so it is not among the others.
CLASS2 = Method("class-2")


def for_class2(method: Method) -> Method:
    if method is DEFAULT or not method.is_quantum:
        return CLASS2 if method.is_quantum else method
    raise InputError(
        f"method, for a Class2Group, must be left out or 'classical', not {method.name!r}"
    )


def own_name(rows: Any) -> str:
    if isinstance(rows, partial):
        given = [*map(repr, rows.args), *(f"{k}={v!r}" for k, v in rows.keywords.items())]
        return f"{own_name(rows.func)}({', '.join(given)})"
    name = str(getattr(rows, "__name__", type(rows).__name__))
    return f"{rows.__module__}.{name}" if name in (*METHODS, "rows") else name


def method_named(
    given: Any, purpose: str = "", fits: Callable[[Method], bool] | None = None
) -> Method:
    """Take a name, a round or a generator. For a ``purpose``, it must be one that ``fits``."""
    allowed = {name: m for name, m in METHODS.items() if fits is None or fits(m)}
    method = allowed.get(given) if isinstance(given, str) else _of_callable(given)
    if method and (fits is None or fits(method)):
        return method
    # The checks import NumPy, which the command line's help must not wait for.
    from ..base.checks import brief

    takes_generators = fits is None or fits(Method("", own_rows=iter))
    own = "a Round, or a function that yields rows" if takes_generators else "or a Round"
    what = f"method, {purpose}," if purpose else "method"
    raise InputError(
        f"{what} must be one of {', '.join(map(repr, allowed))}, {own}, not {brief(given)}"
    )


def _of_callable(given: Any) -> Method | None:
    # A sweep wraps a round to send it, and this module must not import its class.
    if hasattr(given, "as_method") and not isinstance(given, type):
        return cast(Method, given.as_method())
    for method in METHODS.values():
        # Only the module that the generator comes from is imported.
        if getattr(given, "__module__", "") == method._module and given is method.rows:
            return method
    return Method(own_name(given), gives_phases=None, own_rows=given) if callable(given) else None
