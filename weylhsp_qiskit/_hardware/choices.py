"""What ``noise`` may be, and the simulated device that each choice stands for."""

from __future__ import annotations

import difflib
import numbers
import os
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from .._base import checks
from .._base.errors import InputError
from .._io.noise_model import load_noise_model
from .device import Device
from .readout import NoisyEngine, ReadoutNoise
from .session import Runner

Noise: TypeAlias = ReadoutNoise | NoiseModel | BackendV2


@cache
def _fake_backend(name: str) -> BackendV2:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise InputError(f"noise {name!r} needs the ibm extra: pip install '.[ibm]'") from None
    classes = {
        key.lower().removesuffix("v2"): kind
        for key, kind in vars(fake_provider).items()
        if isinstance(kind, type) and issubclass(kind, BackendV2)
    }
    key = name.lower().replace("_", "").removesuffix("v2")
    if key not in classes:
        near = " or ".join(
            classes[k].__name__ for k in difflib.get_close_matches(key, classes, 2, 0)
        )
        raise InputError(
            f"noise must name a fake backend, such as {near}, not {checks.brief(name)}"
        )
    return classes[key]()


def read_noise(noise: Any) -> Noise:
    if isinstance(noise, Noise):
        return noise
    if isinstance(noise, os.PathLike) or (isinstance(noise, str) and noise.endswith(".json")):
        return load_noise_model(noise)
    if isinstance(noise, str) and ":" in noise:
        return ReadoutNoise.parse(noise)
    if isinstance(noise, str) and noise.lower().startswith("fake"):
        return _fake_backend(noise)
    if isinstance(noise, numbers.Real):
        return ReadoutNoise(random=checks.real("noise", noise, 0, 1))
    raise InputError(
        "noise must be a number from 0 to 1, rates such as 'flip:0.01,decay:0.05', a fake backend "
        f"such as 'FakeKingston', or an Aer NoiseModel or its .json file, not {checks.brief(noise)}"
    )


def noisy_device(noise: Noise, engine: str, rng: np.random.Generator) -> NoisyEngine | Device:
    """Errors on measured bits suit any engine. Noisy gates need the whole circuit on Aer."""
    if isinstance(noise, ReadoutNoise):
        return NoisyEngine(engine, noise, rng)
    checks.one_of("engine, with noisy gates,", engine, ("auto", "aer"))
    return Device(AerSimulator(noise_model=noise) if isinstance(noise, NoiseModel) else noise, rng)


def runner_for(engine: Any, noise: Any, rng: np.random.Generator) -> Runner:
    if noise is None:
        return Device(engine, rng)
    if not isinstance(engine, str):
        raise InputError("noise is for the built-in engines; a sampler or backend brings its own")
    return noisy_device(read_noise(noise), engine, rng)
