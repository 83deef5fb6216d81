"""Digests of a protocol's plan and of its sound, which are the same on every machine.

A `request` has the arguments of `PlanRequest`.
"""

import hashlib
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from cueline.protocols import PlanRequest, load_protocol, make_plan
from virtual_lab import read_tsv

from .command import run
from .comparing import breaks

# A share of the louder ear's RMS. It is far above rounding, and a twentieth of 0.1 dB.
_TOLERANCE = 5e-4
_N_PROJECTIONS = 4


def digest_columns(rows):
    """A hash for each column, so that a column may be added and a changed one is named."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: _hash([row.get(name) for row in rows]) for name in names}


def _hash(values):
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:12]


def digest_plan(protocol, request, frozen=None):
    """`timing` has every time, code and seed of noise, and the variables that `frozen` knows."""
    plan = make_plan(load_protocol(protocol), PlanRequest(**request))
    rows = plan.table()[1]
    if frozen:
        added = digest_columns(rows).keys() - frozen["columns"].keys()
        known = ({k: v for k, v in p.variables.items() if k not in added} for p in plan.parts)
        parts = (replace(p, variables=own) for p, own in zip(plan.parts, known, strict=True))
        plan = replace(plan, parts=tuple(parts))
    return {"n_trials": len(rows), "columns": digest_columns(rows), "timing": plan.fingerprint()}


def plan_breaks(frozen, protocol, request):
    return breaks(frozen, digest_plan(protocol, request, frozen), "plan")


def render(folder, protocol, request, *more):
    """The samples (left, right, trigger) and the events that `cueline render` writes."""
    words = [f"--{key}={value}" for key, value in request.items() if key != "overrides"]
    words += [f"--set={key}={value}" for key, value in request.get("overrides", {}).items()]
    with tempfile.TemporaryDirectory() as out:
        run(folder, "render", protocol, *words, *more, "--out", out)
        audio, _ = soundfile.read(Path(out, "audio.wav"), dtype="float32")
        return audio, read_tsv(Path(out, "events.tsv"))


def digest_sound(audio, events):
    """Each ear's RMS, and its projections on fixed random signs, which any other waveform moves."""
    n_samples = len(audio)
    sounding = np.flatnonzero(audio[:, 0].astype(bool) | audio[:, 1].astype(bool))
    ears = audio[sounding, :2].astype(np.float64)
    # NumPy does not promise the same random numbers in every version. A hash function does.
    noise = np.frombuffer(hashlib.shake_128(b"signs").digest(n_samples), np.uint8)[sounding]
    signs = [(noise >> bit & 1) * 2.0 - 1 for bit in range(_N_PROJECTIONS)]
    measures = np.array([np.linalg.norm(ears, axis=0), *(row @ ears for row in signs)])
    left, right = ([float(f"{x:.6g}") for x in ear] for ear in measures.T / np.sqrt(n_samples))
    edges = np.flatnonzero(np.diff(audio[:, 2] > 0.5, prepend=False))
    return {
        "n_samples": n_samples,
        "left": left,
        "right": right,
        "trigger": _hash(edges.tolist()),
        "events": digest_columns(events),
    }


def sound_breaks(frozen, now):
    found = breaks(frozen | {"left": None, "right": None}, now, "sound")
    allowed = _TOLERANCE * max(frozen["left"][0], frozen["right"][0])
    for ear in ("left", "right"):
        if not np.allclose(now[ear], frozen[ear], rtol=0, atol=allowed):
            found.append(f"the {ear} ear sounds different: it was {frozen[ear]}, and is {now[ear]}")
    return found
