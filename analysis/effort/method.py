"""The `effort` analysis, from trials to findings."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import CuelineError
from ...protocols.design.randomisation import CURE
from ...protocols.language.analyses.effort import Effort
from ..findings import Findings, Part, Plot, Section, Table, plot_and_table
from ..significance import ABOVE, UNTESTABLE, holm, verdict_of
from ..trials import Trials, identify
from ..wording import joined
from . import figures
from .contrast import Contrast, contrast, locking, mean
from .design import ANY_EAR, STATES, Design, design_of, is_clockwork
from .leads import load_leads
from .phases import effort, lengths_up_to, measure_phases
from .responses import average_responses

_MIN_SOUNDS, _FEW_SOUNDS = 5, 15
_MEASURES = {"sounds": "R² at the sounds", "ongoing": "Λ of the ongoing phase", "n1": "N1 (µV)"}
_CLOCKWORK = "the classes repeat in a fixed pattern at a steady pace"
_CITATIONS = (
    "Schäfer (2019). PhD thesis, Saarland University, 2.4 and 3.4 to 3.5.",
    "Hillyard, Hink, Schwent and Picton (1973). Electrical signs of selective attention in the "
    "human brain. Science 182(4108), 177-180.",
)


def run(trials: Trials, settings: Effort) -> Findings:
    return _Run(trials, settings).findings()


class _Run:
    def __init__(self, trials: Trials, settings: Effort) -> None:
        self.trials, self.settings = trials, settings
        whole, self.splits = design_of(trials, settings), trials.splits(settings.split_by)
        _require_enough(whole, {})
        self.leads = load_leads(trials, whole, settings)
        self.design = whole.among(~np.isin(whole.rows, list(self.leads.rejected)))
        _require_enough(self.design, self.leads.rejected)
        self.candidates = measure_phases(self.leads.eeg, self.design, settings)
        self.responses = average_responses(self.leads.eeg, self.design, settings)
        self.measures = {
            "sounds": (np.array([own.at_sounds for own in self.candidates]), locking),
            "ongoing": (np.array([own.ongoing[:, -1] for own in self.candidates]), mean),
        }
        self.headline = self._test(settings.phases, self.design)

        # Everything else is shown with the filter that the headline used for each block.
        rows, chosen = self.design.rows, np.zeros(len(trials), int)
        chosen[rows] = self.headline.choices[self.design.block]
        self.at_sounds, self.ongoing, self.sd_rad, self.moved_rad = (
            np.array([getattr(own, name) for own in self.candidates])[chosen, range(len(trials))]
            for name in ("at_sounds", "ongoing", "sd_rad", "moved_rad")
        )
        self.usual = self.candidates[np.bincount(self.headline.choices).argmax()]
        if self.responses.n1_uv is not None:
            self.measures["n1"] = (self.responses.n1_uv[None], mean)
        self.is_clockwork = is_clockwork(trials, self.usual.centre_hz, self.usual.width_hz)
        self.length = min(settings.length, self.design.scarcest()[0])
        self.titles = {
            ear: str(lead) if ear == ANY_EAR else f"{ear.capitalize()} ear: {lead}"
            for ear, lead in zip(self.design.ears, self.leads.leads, strict=True)
        }

    def findings(self) -> Findings:
        design, headline, kind = self.design, self.headline, self.settings.phases
        tests = {n: headline if n == kind else self._test(n, design) for n in self.measures}
        groups: Any = pd.DataFrame(self._groups())
        lambdas = {s: float(groups["lambda"][groups["state"] == s].mean()) for s in STATES[:2]}
        if kind == "ongoing":
            lambdas = {"attended": headline.attended, "ignored": headline.ignored}
        parts = {name: design.among(rows) for name, rows in self.splits.items()}
        splits = {
            name: self._test(kind, own).row() | {"n_trials": len(own.rows)}
            for name, own in parts.items()
            if own.scarcest()[0] >= _MIN_SOUNDS
        }
        flaw = self._flaw(design)
        corrected = holm([row["p_value"] for row in splits.values()])
        for (name, row), p_holm in zip(splits.items(), corrected, strict=True):
            row |= {"p_holm": p_holm, "verdict": verdict_of(p_holm, self._flaw(parts[name]))}
        values: dict[str, Any] = {
            "p_value": 1.0 if self.is_clockwork else headline.p_value,
            "verdict": verdict_of(headline.p_value, flaw),
            "design": {"flaw": flaw},
            "smallest_p": headline.smallest_p,
            "n_trials": len(design.rows),
            "n_blocks": len(design.block_labels),
            "n_permutations": headline.n_relabellings - 1,
            "lambda_attended": lambdas["attended"],
            "lambda_ignored": lambdas["ignored"],
            "lambda_length": self.length if kind == "sounds" else int(self.usual.lengths[-1]),
            "p_sounds_exchanged": self._test("sounds", design.singly()).p_value,
            "contrasts": {name: test.row() for name, test in tests.items()},
            "groups": groups.to_dict("records"),
            "leads": dict(zip(design.ears, map(str, self.leads.leads), strict=True)),
            "splits": splits,
        }
        sections = [self._effort(groups), self._responses(), self._tests(values), self._smoother()]
        return Findings(
            self._statement(values, tests.get("n1")),
            values,
            sections,
            [*self.leads.warnings, *self._warnings(values)],
            [self._describe()],
            self.leads.dropped,
            self.leads.rejected,
            _CITATIONS,
        )

    def _flaw(self, design: Design) -> str | None:
        return _CLOCKWORK if self.is_clockwork else design.dealt.flaw

    def _test(self, measure: str, design: Design) -> Contrast:
        values, score = self.measures[measure]
        return contrast(design, values, score, self.settings)

    def _groups(self) -> Iterator[dict[str, Any]]:
        n1_uv = self.responses.n1_uv
        for ear, state, rows in self.design.groups():
            yield {
                "ear": ear,
                "state": state,
                "n_sounds": len(rows),
                "resultant": abs(self.at_sounds[rows].mean()),
                "lambda": effort(self.at_sounds[rows], np.array([self.length]))[0],
                "lambda_ongoing": self.ongoing[rows, -1].mean(),
                "n1_uv": np.nan if n1_uv is None else n1_uv[rows].mean(),
            }

    def _curves(self) -> Iterator[pd.DataFrame]:
        lengths, samples = lengths_up_to(2, self.design.scarcest()[0]), self.usual.lengths
        for ear, state, rows in self.design.groups():
            names = {"ear": ear, "state": state}
            at_sounds = {"n_phases": lengths, "lambda": effort(self.at_sounds[rows], lengths)}
            yield pd.DataFrame({"phases": "sounds", **names, **at_sounds})
            ongoing = {"n_phases": samples, "lambda": self.ongoing[rows].mean(axis=0)}
            seconds = {"length_s": samples / self.leads.eeg.rate_hz}
            yield pd.DataFrame({"phases": "ongoing", **names, **ongoing, **seconds})

    def _statement(self, values: dict[str, Any], n1: Contrast | None) -> str:
        over = "ongoing samples" if self.settings.phases == "ongoing" else "sounds"
        at, n_blocks = f"At {self.usual.centre_hz:g} Hz", values["n_blocks"]
        units = "single sounds" if n_blocks == values["n_trials"] else f"the {n_blocks} blocks"
        figures = (
            f"Λ over {values['lambda_length']} {over} is {values['lambda_attended']:.3g} when "
            f"attended and {values['lambda_ignored']:.3g} when ignored, on {values['n_trials']} "
            "sounds."
        )
        if flaw := values["design"]["flaw"]:
            return (
                f"{at} an effect of attention cannot be tested, because {flaw}; {CURE}. {figures}"
            )
        if splits := values["splits"]:
            clauses = [
                f"with {self.settings.split_in_words(name)} {_finding(row)} "
                f"(p = {row['p_holm']:.3g})"
                for name, row in splits.items()
            ]
            return f"{at}, {joined(clauses)}. Each p is by relabelling, with Holm's correction."
        found = _finding(self.headline.row() | {"verdict": values["verdict"]})
        text = f"{at}, {figures} By relabelling {units} p = {values['p_value']:.3g}, so {found}."
        if n1:
            text += f" N1 is {n1.attended:.1f} against {n1.ignored:.1f} µV (p = {n1.p_value:.3g})."
        return text

    def _warnings(self, values: dict[str, Any]) -> Iterator[str]:
        if self.design.dealt.flaw:
            yield (
                f"With these {values['n_blocks']} blocks, an effect of attention cannot be told "
                "from any other change between them. Record more blocks, in random order."
            )
        if self.is_clockwork:
            yield (
                "The classes repeat in a fixed pattern at a steady pace, so neighbouring sounds "
                "share their phase in a way that no test allows for. Shuffle or jitter the sounds."
            )
        if self.settings.tuning == "published":
            yield (
                "As published, the filter and the smoother were tuned on the blocks that are "
                "reported, so the difference is overstated. The p-value allows for the tuning."
            )
        if 4 * len(self.leads.rejected) > len(self.trials):
            yield f"{len(self.leads.rejected)} of {len(self.trials)} sounds were rejected."
        if (fewest := self.design.scarcest())[0] < _FEW_SOUNDS:
            yield "There are only {} {}, so Λ is uncertain.".format(*fewest)
        for name in (name for name in self.splits if name not in values["splits"]):
            yield f"{self.settings.split_by} {name} has too few sounds to be analysed apart."

    def _effort(self, groups: pd.DataFrame) -> Section:
        curves, rows = pd.concat(self._curves(), ignore_index=True), self.design.rows
        caption = (
            "Λ = 1 − exp(−T·R²) of T phases, as the mean over successive pieces. Top: one phase a "
            "sound; independent phases that ignore the sounds give about 0.5 (dashed). Bottom: "
            "every sample of a block, as published. That phase keeps turning, so Λ falls towards 0."
        )
        sounds = identify(self.trials, rows).assign(
            ear=np.array(self.design.ears)[self.design.ear],
            state=np.array(STATES)[self.design.state],
            phase_rad=np.angle(self.at_sounds[rows]),
            phase_sd_rad=self.sd_rad[rows],
        )
        parts = [
            Plot("effort", caption, partial(figures.against_length, curves, self.titles)),
            Table("groups", f"R of all sounds, Λ of {self.length}, and Λ of a block.", groups),
            Table("effort", "Λ against length.", curves, shown=False),
            Table("phases", "The phase at each sound.", sounds, shown=False),
        ]
        return Section("Effort against length", parts)

    def _responses(self) -> Section:
        waves = self.responses.waves
        caption = "Averaged responses with one standard error over sounds. Grey band: N1."
        draw = partial(figures.responses, waves, self.titles, self.settings.n1)
        return Section("Averaged responses", plot_and_table("responses", caption, draw, waves))

    def _tests(self, values: dict[str, Any]) -> Section:
        rows = [{"measure": _MEASURES[name], **row} for name, row in values["contrasts"].items()]
        text = (
            "A block is a stretch of sounds of one class, or a single sound where the classes are "
            f"mixed. The classes of the {values['n_blocks']} "
            f"blocks were put in {values['n_permutations']} other orders, and the headline is the "
            f"two-sided test of {_MEASURES[self.settings.phases]}, as the mean over ears. The "
            "other rows are not corrected for their number. Exchanging single sounds gives p = "
            f"{values['p_sounds_exchanged']:.3g} for R²: where blocks are long, that shows only "
            "that these blocks differ, for whatever reason."
        )
        parts: list[Part] = [
            text,
            Table("contrasts", "Attended against ignored.", pd.DataFrame(rows)),
        ]
        if splits := [{"subset": name, **row} for name, row in values["splits"].items()]:
            parts.append(Table("splits", f"By {self.settings.split_by}.", pd.DataFrame(splits)))
        return Section("Tests", parts)

    def _smoother(self) -> Section:
        moved_deg = np.degrees(np.percentile(self.moved_rad[self.design.rows], (50, 99)))
        caption = (
            f"The start of the first block ({next(iter(self.titles.values()))}). The phase is "
            "least certain where the envelope is low. At the sounds the smoother moved it by a "
            f"median of {moved_deg[0]:.2g}°, and by over {moved_deg[1]:.2g}° at 1 % of them."
        )
        parts: list[Part] = [Plot("smoothing", caption, partial(figures.smoothing, self.usual))]
        if self.settings.tuning != "none":
            used = Counter(self.candidates[choice] for choice in self.headline.choices)
            rows = [
                {"frequency_hz": c.centre_hz, "width_hz": c.width_hz, "beta": c.beta, "n_blocks": n}
                for c, n in used.most_common()
            ]
            parts.append(Table("tuning", "What the tuning chose.", pd.DataFrame(rows)))
        return Section("Filter and smoother", parts)

    def _describe(self) -> str:
        settings, eeg, usual = self.settings, self.leads.eeg, self.usual
        tuned = {
            "none": "Nothing was tuned on this recording.",
            "held-out": "Those are the commonest choices; each block's was made on other blocks.",
            "published": "Those were tuned on all blocks, as published.",
        }
        text = (
            f"{'; '.join(self.titles.values())}. The EEG was filtered from {settings.band[0]:g} to "
            f"{min(settings.band[1], eeg.rate_hz / 2):g} Hz and analysed at {eeg.rate_hz:.6g} Hz. "
            f"The {100 * np.mean(abs(eeg.data) > settings.reject_uv):.2g} % of samples beyond "
            f"±{settings.reject_uv:g} µV were clipped before {settings.filters} elliptic filters "
            f"of {usual.centre_hz:g} Hz, {usual.width_hz:g} Hz wide, and a Kalman smoother with "
            f"β = {usual.beta:g}. {tuned[settings.tuning]}"
        )
        return text + " Missing samples were bridged for filtering." * bool(len(eeg.gaps))


def _finding(row: dict[str, Any]) -> str:
    if row["verdict"] == ABOVE:
        steadier = "attended" if row["difference"] > 0 else "ignored"
        return f"the phase is more concentrated for {steadier} sounds"
    return (
        "attention cannot be tested"
        if row["verdict"] == UNTESTABLE
        else "no effect of attention is shown"
    )


def _require_enough(design: Design, rejected: dict[int, str]) -> None:
    n_sounds, which = design.scarcest()
    if n_sounds >= _MIN_SOUNDS:
        return
    cause, cure = "", "record more, or check the classes"
    if rejected:
        reason = Counter(rejected.values()).most_common(1)[0][0]
        cause = f" after {len(rejected)} were rejected, most as {reason}"
        is_large = reason.startswith("beyond")
        cure = 'check the unit (--unit), or raise "reject_uv"' if is_large else 'check "window"'
    raise CuelineError(f"there are {n_sounds} {which}{cause}, and {_MIN_SOUNDS} are needed; {cure}")
