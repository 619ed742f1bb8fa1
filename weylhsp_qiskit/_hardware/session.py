"""A few jobs of growing size, saved as they arrive."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.files import PathLike, as_path, require_writable
from .._base.progress import progress_bar
from .._counts import counts_file
from .._counts.outcomes import require_shots
from .._oracles.oracle import Oracle
from .._rounds.manifest import Manifest
from .device import Device

DEFAULT_BUDGET = 8192
FIRST_JOB = 1024


class Session:
    def __init__(
        self,
        oracle: Oracle,
        manifest: Manifest,
        engine: Any,
        rng: np.random.Generator,
        budget: int | None,
        save_counts: PathLike | None,
    ) -> None:
        self.device, self._budget = Device(engine, rng), budget or DEFAULT_BUDGET
        require_shots(manifest, self._budget)
        self._oracle, self._manifest, self._name = oracle, manifest, oracle.gate().name
        self._counts = Counter[str]()
        self._path = None if save_counts is None else as_path("save_counts", save_counts)
        if self._path:
            require_writable(self._path)
            if self._path.exists():
                self._counts = counts_file.load_counts(self._path, manifest, oracle_name=self._name)
                # The same seed must not simulate the saved shots again.
                entropy = [int(rng.integers(2**62)), self._counts.total()]
                self.device = Device(engine, np.random.default_rng(entropy))
        self.spent = self._counts.total()

    def counts(self, dynamic: bool | None, progress: bool) -> Iterator[Counter[str]]:
        """Yield all the counts in hand after each job, until the budget is spent."""
        device, counts, circuit = self.device, self._counts, None
        with progress_bar(progress, self._budget, "shot", self.spent) as bar:
            while True:
                # Each job doubles the shots in hand.
                wanted = max(FIRST_JOB, counts.total() * (1 + device.repeats_shots))
                shots = min(self._budget - self.spent, wanted)
                if counts.total():
                    yield counts
                    if shots <= counts.total() * device.repeats_shots:
                        return
                if circuit is None:
                    circuit = device.compile(self._oracle, self._manifest.copies, dynamic)
                measured = device.run(circuit, self._manifest, shots)
                counts = measured if device.repeats_shots else counts + measured
                self.spent += shots
                if self._path:
                    counts_file.save_counts(self._path, counts, self._manifest, self._name)
                bar.update(shots)
