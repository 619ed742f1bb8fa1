"""The rules for a branch that measures in the Fourier basis."""

from functools import cache

import numpy as np
import pytest

from weylhsp_qiskit import InputError, Manifest, Oracle, recover, round_circuit

import faulty
from decoder_inputs import refusal, round_counts, subgroup

H, NORMAL, CENTER = (
    subgroup(3, [1, 2, 2]),
    subgroup(3, [1, 2, 0], [0, 0, 1]),
    subgroup(3, [0, 0, 1]),
)
PAIR, ZERO = (1, 2), (0,)


@cache
def manifest_of(labels):
    options = {"copies": len(labels), "labels": labels, "fourier": "measured", "error": 1e-3}
    return Manifest.of(round_circuit(Oracle.hiding(H), **options))


def bits_of(labels, register):
    names = [name for name, width in manifest_of(labels).registers.items() for _ in range(width)]
    return [bit for bit, name in enumerate(names) if name == register]


def from_branch(hidden, labels, fault=None, shots=1024):
    """Move a round's digits to their peaks. For p = 3 and these labels, no column is scaled."""
    widths = list(manifest_of(labels).registers.values())

    def widened(bits, _):
        registers = []
        for index, width in enumerate(widths):
            digits = bits[:, 2 * index : 2 * index + 2] @ [1, 2]
            peaks = digits if width == 2 else np.rint(digits * 2**width / 3).astype(int)
            registers.append(peaks[:, None] >> np.arange(width) & 1)
        return np.hstack(registers) == 1

    counts = faulty.apply(widened, round_counts(hidden, shots, len(labels)))
    return recover(faulty.apply(fault, counts) if fault else counts, manifest_of(labels))


@pytest.mark.parametrize(
    ("hidden", "labels"), [(H, PAIR), (NORMAL, ZERO), (subgroup(3, [0, 1, 1]), PAIR)]
)
def test_a_sound_branch_gives_h_from_the_shots_with_its_labels(hidden, labels):
    result = from_branch(hidden, labels)
    assert (result.subgroup, result.complete, result.evidence.shots) == (hidden, False, 1024)
    assert "of the 1024 shots have the branch's labels" in result.notes[0]


def test_a_branch_whose_labels_never_occur_is_refused():
    with pytest.raises(InputError, match=r"but none of the 1024 has$"):
        from_branch(NORMAL, PAIR)


def test_a_digit_that_leaves_no_shot_near_a_peak_is_named():
    with pytest.raises(InputError, match=r"has; one of the bits k1\[0\] to .* may be dead"):
        from_branch(NORMAL, ZERO, faulty.dead(bits_of(ZERO, "k1")[-1], 1))


def test_many_shots_between_the_peaks_withhold_the_answer():
    """The random shots are too few for any one digit to be blamed."""
    assert "between the peaks" in refusal(from_branch(NORMAL, ZERO, faulty.junk(0.33, 0.5)))


def test_invalid_digits_of_a_pair_count_as_shots_between_the_peaks():
    invalid = faulty.only(0.4, faulty.dead(bits_of(PAIR, "col2"), 1))
    assert "between the peaks" in refusal(from_branch(H, PAIR, invalid))


def test_a_digit_that_misses_its_peaks_is_named():
    reason = refusal(from_branch(NORMAL, ZERO, faulty.inverted(bits_of(ZERO, "row1")[-5])))
    assert reason.startswith("one of the bits row1[0] to row1[")
    assert "misses its peaks in 100% of the shots" in reason


def test_a_stuck_bit_that_leaves_the_digits_at_their_peaks_is_named():
    reason = refusal(from_branch(CENTER, ZERO, faulty.dead(bits_of(ZERO, "row1")[0], 0)))
    assert reason.startswith("the bit row1[0] is dead: it is nearly always 0")


def test_a_stuck_bit_of_a_pairs_last_column_is_named():
    result = from_branch(H, PAIR, faulty.dead(bits_of(PAIR, "col2")[1], 0), shots=4096)
    assert refusal(result).startswith("the bit col2[1] is dead")


def test_shots_between_the_peaks_are_not_used():
    result = from_branch(CENTER, ZERO, faulty.only(0.2, faulty.inverted(bits_of(ZERO, "row1")[-3])))
    assert result.subgroup == CENTER
    assert 750 < result.samples.num_rounds < 900
