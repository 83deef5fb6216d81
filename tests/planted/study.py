"""A small simulated study, whose EEG effect is tied to behaviour or absent."""

from pathlib import Path

import numpy as np

from cueline.analysis import analyze
from cueline.analysis.findings import Plot, Section
from cueline.analysis.group import summarise_group
from cueline.analysis.report.saving import save_report
from cueline.analysis.simulation import simulate
from cueline.experiment.rig.loading import Rig
from cueline.experiment.run.launch import run_session
from cueline.experiment.run.sitting import Conduct
from cueline.protocols import PlanRequest
from support import protocol_of

PROTOCOL = """
name: sides
factors: {side: [left, right], condition: [alone, masked]}
trials: 60
steps:
  - {mark: cue, duration: 1.6 s, show: {cross: white, screen: $side}}
  - ask: {name: which, keys: {f: left, j: right}, answer: $side}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: fbcsp
  event: cue
  classes: {side: [left, right]}
  split_by: condition
  window: [0.5 s, 1.5 s]
  bands: alpha
  span: [-1 s, 2 s]
  step: 0.25 s
  repeats: 1
  permutations: 39
"""
WORST, BEST = 0.55, 1.0


def simulated_study(folder, n_participants, linked=True, seed=0):
    """The sessions of P01, P02... under `folder`, each with `eeg.vhdr` in it.

    Their chances of a right answer are spread evenly from `WORST` to `BEST`, in a shuffled order.
    If `linked`, the effect rises with that from 0 to 1.
    """
    rng, sessions = np.random.default_rng(seed), []
    for number, skill in enumerate(rng.permutation(np.linspace(1, 0, n_participants)), 1):
        conduct = Conduct(simulate=True, dry=True, accuracy=WORST + (BEST - WORST) * skill)
        request = PlanRequest(f"P{number:02}", seed=int(rng.integers(2**31)))
        session = run_session(protocol_of(PROTOCOL), request, Rig(), Path(folder), conduct)
        effect, noise = float(skill * linked), int(rng.integers(2**31))
        simulate(session, session.folder / "eeg.vhdr", effect=effect, seed=noise, channels=8)
        sessions.append(session)
    return sessions


def reports_of(sessions, out, **settings):
    """Each participant's results and tables, without the figures, which take longest."""
    reports = {}
    for session in sessions:
        results, name = analyze(session, settings=settings, jobs=1), session.record.participant
        parts = [p for s in results.sections for p in s.parts if not isinstance(p, Plot)]
        reports[name] = Path(out, f"sub-{name}")
        save_report(reports[name], False, [Section("", parts)], True, results.values, lambda _: "")
    return reports


def null_study(folder, seed, n_participants):
    """The p-value of each of the group's tests, in a whole study that has no effect."""
    sessions = simulated_study(folder / "data", n_participants, linked=False, seed=seed)
    values = summarise_group(reports_of(sessions, folder)).values
    return {
        "mean above chance": values["p_value"],
        # No p-value, but 0 for a false claim and 1 for none, so that it is counted like one.
        "the interval misses chance": float(values["ci_low"] < 0.5 < values["ci_high"]),
        "significant on their own": values["significant_alone"]["p_value"],
        "regression on behaviour": values["regression"]["p_value"],
        "high against low performers": values["performers"]["anova"]["p_value"],
        "conditions": values["comparisons"]["splits"]["p_value"],
        "any cluster of 3 curves": values["courses"]["time_course"]["p_value"],
    }
