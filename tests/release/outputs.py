"""Making every table and result, and describing their columns and keys.

`lab` is a copy of a release's folder of that name, and is written to.
"""

import json
from collections.abc import Mapping
from numbers import Real

import mne
import numpy as np

from cueline.analysis import analyze, decode, read_recording
from cueline.analysis.group import summarise_group
from cueline.analysis.simulation import simulate

from .command import run

FINISHED = "data/sub-P01/ses-1/sides_run-1"
KILLED = "data/sub-P02/ses-1/medley_run-1"
STOPPED = "data/sub-P03/ses-1/talkers_run-1"
STAIRCASES = "data/sub-P01/ses-1/hearing-thresholds_run-1"
SPATIALIZE = ("spatialize", "corpus/audio", "--azimuth=-45,30", "--level=-25 dB FS", "--jobs=1")

# What lies below these follows from the data or from the installed libraries.
_NOT_KEYS = ("rejected_channels", "versions", "media", "resolved", "devices")
_BY_CHANCE = ("rejected_channels", "rejected_trials")
_SIMULATED = {"channels": ["Cz", "TP9", "TP10", "PO7", "PO8", "Fz"], "effect": 1, "rate_hz": 128}


def describe_keys(value):
    """The keys of a JSON value, with the kind of each. The entries of a list are taken together."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {
            str(key): None if key in _NOT_KEYS else describe_keys(item)
            for key, item in value.items()
        }
    if isinstance(value, (list, tuple)):
        entries = [describe_keys(item) for item in value if isinstance(item, Mapping)]
        merged = {key: kind for entry in entries for key, kind in entry.items()}
        return {"[]": merged or None}
    if isinstance(value, Real) and not isinstance(value, bool):
        return "number"
    return None if value is None else "yes or no" if isinstance(value, bool) else "text"


def describe_files(folder, *patterns):
    """The columns of each table and the keys of each JSON file."""
    described = {}
    for path in sorted(path for pattern in patterns for path in folder.glob(pattern)):
        text, name = path.read_text(encoding="utf-8-sig"), path.relative_to(folder).as_posix()
        if path.suffix == ".json":
            described[name] = describe_keys(json.loads(text))
        else:
            described[name] = _columns(text)
    return described


def _columns(text):
    return text.splitlines()[0].split("\t")


def describe_results(results):
    """Of one participant or of a group, with no figure drawn."""
    tables = {name: [*map(str, table.columns)] for name, table in results.tables.items()}
    tables = {name: columns for name, columns in tables.items() if name not in _BY_CHANCE}
    return {"results.json": describe_keys(results.values), "tables": tables}


def analyse_method(lab, method, number=1):
    """Runs, simulates and analyses the protocol of that method, for participant `number`."""
    accuracy = (0.6, 1.0, 0.7, 0.9)[number - 1]
    out, participant = f"by-{method}", f"P0{number}"
    words = "--participant", participant, "--out", out, "--dry", "--accuracy", accuracy
    run(lab, "run", f"methods/{method}.yaml", *words)
    session = lab / out / f"sub-{participant}" / "ses-1" / f"{method}_run-1"
    if method == "fnirs":
        simulate(session, session / "light.snirf", effect=1, seed=number, rate_hz=25)
    elif method not in ("behaviour", "staircase"):
        simulate(session, session / "eeg.vhdr", seed=number, **_SIMULATED)
    return analyze(session, jobs=1)


def figures_of(values):
    """What a results.json found, without the wording, the paths and the versions."""
    others = ("statement", "warnings", "sessions", "recordings", "versions", "files")
    return {key: value for key, value in values.items() if key not in others}


def summarise_saved(folder):
    return summarise_group({path.name: path for path in sorted(folder.iterdir())})


def _plan(lab):
    return _columns(run(lab, "plan", "talkers.yaml", "--participant=P01"))


def _session(lab):
    run(lab, "run", "medley.yaml", "--participant=P09", "--out=new", "--dry", "--trials=2")
    return describe_files(lab / "new/sub-P09/ses-1/medley_run-1", "*.tsv", "[st][ei]*.json")


def _notes(lab):
    (lab / KILLED / "notes.tsv").unlink()
    run(lab, "resume", KILLED, "--close")
    return describe_files(lab / KILLED, "*.tsv", "timing.json")


def _render(lab):
    run(lab, "render", "medley.yaml", "--participant=P01", "--trials=1", "--sounds", "--out=new")
    return describe_files(lab / "new", "*.tsv")


def _align(lab):
    run(lab, "align", FINISHED, "--out=new")
    return describe_files(lab / "new", "*.tsv", "*.json")


def _spatialize(lab):
    run(lab, *SPATIALIZE, "--modulate=7 Hz", "--out=new")
    return describe_files(lab / "new", "*.tsv")


def _corpus(lab):
    run(lab, "corpus", "import", "sources", "--out=new")
    return describe_files(lab / "new", "*.tsv", "*.json")


def _bids(lab):
    """The other files of a data set are MNE-BIDS's."""
    run(lab, "export", FINISHED, "--bids=new", "--mains=50")
    ours = "**/*_events.*", "**/beh/*.tsv", "**/beh/*.json", "code/*.json"
    return describe_files(lab / "new", *ours)


def _rejections(lab):
    """With a dead channel, and an artefact in the third trial."""
    recording = read_recording(lab / FINISHED / "recording-1.xdf")
    raw, markers = recording.raw, recording.markers
    cues = np.isin(markers.codes, (1, 2))
    samples, onsets_s = raw.get_data(), markers.times_s[cues]
    samples[0] = 0
    samples[:, (raw.times > onsets_s[2]) & (raw.times < onsets_s[2] + 1.2)] *= 8
    spoilt = mne.io.RawArray(samples, raw.info, verbose=False)
    spoilt.set_annotations(mne.Annotations(onsets_s, 0, markers.codes[cues].astype(str)))
    spoilt.save(lab / "spoilt_raw.fif", verbose=False)
    settings = {"bands": "alpha", "filters": 2, "repeats": 1, "permutations": 19}
    classes, settings = {"left": 1, "right": 2}, settings | {"time_course": False}
    found = decode("fbcsp", lab / "spoilt_raw.fif", classes, (0.4, 1.2), settings=settings, jobs=1)
    return describe_results(found) | {name: [*found.tables[name]] for name in _BY_CHANCE}


COMMAND_OUTPUTS = {
    "plan": _plan,
    "run": _session,
    "resume": _notes,
    "render": _render,
    "align": _align,
    "spatialize": _spatialize,
    "corpus import": _corpus,
    "export": _bids,
    "decode": _rejections,
}
