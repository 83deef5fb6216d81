"""An amplifier's recording of a self-test, with known lags."""

import json
from dataclasses import replace

import mne
import numpy as np

from cueline.common.files import write_json
from cueline.experiment import Conduct, run_session
from cueline.experiment.setup.selftest.presenting import RECORD, plan_selftest, read_selftest

RATE = 1000
START_S, DRIFT = 2.0371, 1 + 80e-6


def steps(onsets_s, width_s, n_samples):
    """Pulses of height 1, whose edges take two samples and are half way at their time."""
    since = np.arange(n_samples)[:, None] - RATE * np.asarray(onsets_s)
    return ((since / 2 + 0.5).clip(0, 1) - ((since - RATE * width_s) / 2 + 0.5).clip(0, 1)).sum(1)


def dry_selftest(rig, out, seed=1):
    """A self-test in virtual time, whose pictures waited for a 60 Hz refresh."""
    checked = plan_selftest(rig, 20, 70)
    plan = checked.plan
    folder = run_session(
        plan.protocol, replace(plan.request, seed=seed), checked.rig, out, Conduct(dry=True)
    ).folder
    records = map(json.loads, (folder / "journal.jsonl").read_text("utf-8").splitlines())
    with (folder / "journal.jsonl").open("a", encoding="utf-8") as journal:
        for event in (record for record in records if record["type"] == "event"):
            delay_s = round(event["time"] * 60) / 60 - event["time"]
            print(
                json.dumps({"type": "picture", "event": event["id"], "delay": delay_s}),
                file=journal,
            )
    record = {"format": 1, "session": folder.relative_to(out).as_posix(), "level_db_spl": 70}
    write_json(out / RECORD, record | {"frame_intervals_s": [], "input": None, "channels": {}})
    return read_selftest(out)


def amplifier_file(session, folder, sound_ms, picture_ms, box_ms, pulse_ms=0):
    """Erg1 has the sound, Erg2 the photodiode, Erg3 the pulses. The box's codes may be None."""
    events = [event for event in session.events if event["code"]]
    times_s = START_S + DRIFT * np.array([event["onset"] for event in events])
    flips_s = times_s + [event.get("picture_delay", 1e6) for event in events]
    n_samples = round((times_s[-1] + 2) * RATE)
    data = np.random.default_rng(0).normal(0, 0.01, (4, n_samples))
    data[0] += steps(times_s + sound_ms / 1000, 0.02, n_samples)
    data[1] += steps(flips_s + picture_ms / 1000, 0.1, n_samples) + 3
    data[2] += steps(times_s + pulse_ms / 1000, 0.005, n_samples)
    sent_s = times_s + [event.get("marker_delay", 0) for event in events]
    data[3] = 0 if box_ms is None else steps(sent_s + box_ms / 1000, 0.008, n_samples) >= 0.25
    info = mne.create_info(["Erg1", "Erg2", "Erg3", "Status"], RATE, [*["misc"] * 3, "stim"])
    path = folder / "amplifier_raw.fif"
    mne.io.RawArray(data, info, verbose=False).save(path, verbose=False)
    return path
