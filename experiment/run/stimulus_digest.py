"""stimuli.json: a digest of a run's stimuli, so that a resume can tell if they have changed.

The plan's fingerprint has trials, times and codes. Another version of Cueline or of a library can
keep all those, and still change a default, a level, the built-in head or the making of a sound.
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from ...common.errors import CuelineError
from ...common.files import read_json, write_json
from ...common.nodes import Node
from ...protocols.planning.plan import Plan
from ...protocols.planning.soundbank import SoundBank
from ...protocols.steps.beats import Source
from ...stimuli.clip import Clip

FILE, FORMAT = "stimuli.json", 1
_N_PROBES, _N_PROJECTIONS, _LONGEST_S = 16, 4, 10.0
# Far above the rounding that differs between processors, and under 0.01 dB.
_TOLERANCE = 1e-3


class StimulusDigest(BaseModel):
    format: int = FORMAT
    digest: str
    """A hash of all that is played, shown and asked, less defaults: a new key changes nothing."""
    defaults: dict[str, Any]
    probes: list[list[float]]
    """For a sound of each kind, the RMS of each ear and then projections on fixed random signs."""

    def save(self, folder: Path) -> None:
        write_json(folder / FILE, self.model_dump(mode="json"))


def digest_stimuli(plan: Plan, bank: SoundBank) -> StimulusDigest:
    describer = _Describer()
    staircases = [block.staircase for block in plan.blocks.values()]
    digest = hashlib.sha256(describer.text([plan.settings, staircases]))
    for beat in plan.all_beats():
        for sound in beat.sounds:
            digest.update(describer.text_once((sound.source.sound, sound.source.duration_s)))
        for shown in beat.visuals:
            digest.update(describer.text_once((shown.visual, shown.start_s, shown.duration_s)))
        digest.update(describer.text(beat.prompt))
    probes = [_probe(source, bank) for source in _probed_sources(plan)]
    return StimulusDigest(digest=digest.hexdigest(), defaults=describer.defaults, probes=probes)


def stored_digest(folder: Path) -> StimulusDigest | None:
    """The digest in the session's stimuli.json, or None if there is no such file."""
    if not (folder / FILE).is_file():
        return None
    try:
        return StimulusDigest.model_validate(read_json(folder / FILE, FORMAT))
    except ValidationError:
        raise CuelineError(f"{folder / FILE}: the file is damaged; restore a copy") from None


def differences(before: StimulusDigest, now: StimulusDigest, plan: Plan) -> Iterator[str]:
    for key in sorted(before.defaults.keys() & now.defaults.keys()):
        if before.defaults[key] != now.defaults[key]:
            yield f'the default of "{key}" has changed'
    if before.digest != now.digest:
        yield "a sound, picture or question is no longer what it was"
        return
    for source, old, new in zip(_probed_sources(plan), before.probes, now.probes, strict=False):
        if len(old) != len(new) or not np.allclose(old, new, 0, _TOLERANCE * max(new[:2])):
            yield f"{source.sound.identity} ({source.where}) would sound different"


def _probed_sources(plan: Plan) -> list[Source]:
    """The sources to probe: one of each type of sound, then of each line, direction and ear."""
    ways: dict[object, Source] = {}
    places: dict[object, Source] = {}
    for source in (timed.source for beat in plan.all_beats() for timed in beat.sounds):
        sound = source.sound
        shape = sound.modulation and sound.modulation.shape
        way = type(sound), shape, sound.ramp, sound.level.unit, source.azimuth_deg is None
        ways.setdefault(way, source)
        places.setdefault((source.where, source.azimuth_deg, sound.ear), source)
    return list(dict.fromkeys([*ways.values(), *places.values()]))[:_N_PROBES]


def _probe(source: Source, bank: SoundBank) -> list[float]:
    if source.duration_s > _LONGEST_S and not source.sound.media:
        source = dataclasses.replace(source, duration_s=_LONGEST_S)
    ears = bank.render(source)[: round(_LONGEST_S * bank.rate)].astype(np.float64)
    bits = np.random.PCG64(0).random_raw(len(ears))
    projections = [(bits >> np.uint64(k) & np.uint64(1)) - 0.5 for k in range(_N_PROJECTIONS)]
    values = [np.linalg.norm(ears, axis=0), *(2 * signs @ ears for signs in projections)]
    return [float(f"{value:.6g}") for value in np.concatenate(values) / np.sqrt(len(ears))]


class _Describer:
    """Encodes values as JSON. Fields that have their default go into `defaults` instead."""

    def __init__(self) -> None:
        self.defaults: dict[str, Any] = {}
        self._texts: dict[object, bytes] = {}

    def text(self, value: object) -> bytes:
        return json.dumps(self._plain(value)).encode()

    def text_once(self, value: object) -> bytes:
        if (text := self._texts.get(value)) is None:
            text = self._texts[value] = self.text(value)
        return text

    def _plain(self, value: Any) -> Any:
        match value:
            case None | bool() | int() | float() | str():
                return value
            case Path():
                return value.name
            case Clip():
                return [value.name, value.talker, value.transcript]
            case Node():
                return self._plain(value.value)
            case Mapping():
                return [[str(key), self._plain(item)] for key, item in value.items()]
            case list() | tuple():
                return [self._plain(item) for item in value]
            case BaseModel():
                fields = type(value).model_fields
                defaults = {name: f.default for name, f in fields.items()}
                return self._fields(value, defaults)
        return self._fields(value, {f.name: f.default for f in dataclasses.fields(value)})

    def _fields(self, value: object, defaults: Mapping[str, Any]) -> list[Any]:
        given = []
        for name, default in sorted(defaults.items()):
            item = getattr(value, name)
            if item is not default and item != default:
                given.append([name, self._plain(item)])
            elif (key := f"{type(value).__name__}.{name}") not in self.defaults:
                self.defaults[key] = self._plain(item)
        return given
