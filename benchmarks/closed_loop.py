"""Feedback in the virtual lab: how often the live decoder is right, with an effect and with none.

A decoder is trained on a simulated file. The stand-in amplifier, `cueline live` and a feedback run
of attention-feedback then make a closed loop, with virtual monitors and a virtual sound card.
The argument is the number of trials in each feedback run.
"""

import sys

import numpy as np
from lab import Command, Monitors, SoundCard, print_table, scratch
from scipy.stats import binomtest

# isort: split
from scenarios.feedback_loop import feedback_run, train

PARAMETERS = ["rest=1 s", "feedback_duration=0.5 s"]
DEVICES = ("{layout: span}", "{backend: ptb, device: jack}")


def measure(effect: float, n_trials: int) -> list[object]:
    with scratch() as folder, Command(folder) as cueline, Monitors() as seen, SoundCard() as card:
        head = [f"--effect={effect}", "--seed=1"]
        model = train(cueline, folder, PARAMETERS, head)
        parameters = [*PARAMETERS, f"trials={n_trials}"]
        session = feedback_run(
            cueline, folder, model, parameters, head, DEVICES, seen.env | card.env
        )
    decided = [trial for trial in session.trials if trial["attended_response"]]
    n_hits = sum(trial["attended_response"] == trial["side"] for trial in decided)
    ends_s = {
        e["trial"]: e["onset"] + e["duration"] for e in session.events if e["event"] == "listen"
    }
    shown = (event for event in session.events if event["event"] == "feedback")
    waits_ms = [1000 * (event["onset"] - ends_s[event["trial"]]) for event in shown]
    stamps_ms = [1000 * (trial["attended_stamp"] - ends_s[trial["trial"]]) for trial in decided]
    return [
        effect,
        f"{n_hits} of {len(decided)}",
        binomtest(n_hits, len(decided), alternative="greater").pvalue,
        n_trials - len(decided),
        f"{min(stamps_ms):.0f} to {max(stamps_ms):.0f}",
        f"{np.median(waits_ms):.0f} ({max(waits_ms):.0f})",
    ]


if __name__ == "__main__":
    n_trials = int(sys.argv[1]) if sys.argv[1:] else 40
    head = ["effect", "hits", "p", "no decision", "window's end after the sounds' end, ms"]
    rows = [measure(effect, n_trials) for effect in (0.5, 0.0)]
    print_table([*head, "feedback after the sounds' end, median (most), ms"], rows)
