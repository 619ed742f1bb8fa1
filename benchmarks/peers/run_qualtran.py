"""Qualtran's Toffolis for arithmetic mod each prime, with and without undoing its ANDs."""

import json
import sys

from qualtran import QMontgomeryUInt
from qualtran.bloqs.mod_arithmetic import (
    CModMulK,
    DirtyOutOfPlaceMontgomeryModMul,
    KaliskiModInverse,
    ModAdd,
)
from qualtran.resource_counting import QECGatesCost, get_cost_value


def toffolis(bloq):
    counts = get_cost_value(bloq, QECGatesCost())
    computed = int(counts.toffoli + counts.and_bloq + counts.cswap)
    # Qualtran counts the undoing of an AND as one measurement.
    return [computed, computed + int(counts.measurement)]


def montgomery(bits, window, p):
    """It needs room for 2p, in whole windows."""
    return DirtyOutOfPlaceMontgomeryModMul(-(-(bits + 1) // window) * window, window, p)


def operations(p):
    bits = p.bit_length()
    return {
        "add": ModAdd(bits, p),
        "scale": CModMulK(QMontgomeryUInt(bits), p // 3, p),
        "product": min((montgomery(bits, window, p) for window in range(1, 7)), key=toffolis),
        "inverse": KaliskiModInverse(bits, p),
    }


print(
    json.dumps([{k: toffolis(b) for k, b in operations(p).items()} for p in json.load(sys.stdin)])
)
