"""Progress bars, on standard error."""

from __future__ import annotations

from tqdm import tqdm

DELAY = 0.5


def progress_bar(wanted: bool, total: int, unit: str, initial: int = 0) -> tqdm:
    """Return a bar that appears only if the work lasts."""
    return tqdm(
        total=total, initial=initial, unit=unit, disable=not wanted, delay=DELAY, leave=False
    )
