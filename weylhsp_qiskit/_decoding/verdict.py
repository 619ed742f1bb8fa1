"""What the counts say, before f is asked."""

from __future__ import annotations

from dataclasses import dataclass

from .._algebra.subgroup import Subgroup
from .._experiments.samples import Samples
from .._field import Array
from .evidence import Evidence


@dataclass(frozen=True)
class Verdict:
    """The best answer is ``subgroup``, or for p = 2 just ``span``, the basis of S_H.

    ``unsound`` is a doubt that the answer lies in H, which f can settle. ``incomplete`` is a doubt
    that it is all of H. Without an answer, ``unsound`` says why. ``is_controlled`` tells whether
    controls stand behind it, and ``rival`` is the best element left out.
    """

    samples: Samples
    evidence: Evidence
    subgroup: Subgroup | None = None
    span: Array | None = None
    unsound: str = ""
    incomplete: str = ""
    is_controlled: bool = False
    rival: Array | None = None
    #: What is likely to have gone wrong, if there is a doubt or f refutes the answer.
    cause: str = ""
    notes: tuple[str, ...] = ()
    #: For a state: what each of its printed generators measured, and a bound on 1 less the least.
    expectations: tuple[float, ...] = ()
    tolerance: float = 0.0

    @property
    def is_sure(self) -> bool:
        return not self.unsound and not self.incomplete
