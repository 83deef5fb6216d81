"""Whether a live model's stated accuracy and its probabilities hold on new trials.

Simulated EEG. Each model learns from 60 trials, and the same head's next 100 go through the live
path. Effects range from none to strong. The calibration error is the mean gap between the
probability of the choice and the share that was right, over five ranges of probability.
"""

import numpy as np
import tests_path  # noqa: F401
from threadpoolctl import threadpool_limits

from cueline.analysis.live import replay
from cueline.analysis.results import fit_model

N_TRAINING, N_TESTED, N_HEADS = 60, 100, 6
SIZES = {"fbcsp": (0, 0.2, 0.3, 0.45), "phase-tag": (0, 0.3, 0.5, 0.8)}


def calibration_error(chosen: np.ndarray, is_right: np.ndarray) -> float:
    ranges = np.minimum((chosen * 10).astype(int), 9)
    return float(np.abs(np.bincount(ranges, chosen - is_right)).sum() / len(chosen))


def main() -> None:
    from planted.live import analysed, at_window_ends, planted

    for method, sizes in SIZES.items():
        stated, found, truths, halfway = [], [], [], []
        for seed, size in enumerate(np.repeat(sizes, N_HEADS)):
            made = planted(method, size, N_TRAINING + N_TESTED, seed)
            training, onsets_s = made.recording(), made.onsets_s[N_TRAINING:]
            training.raw.crop(0, onsets_s[0] - 0.1)
            bank = {"bands": ["theta", "alpha", "low-beta"], "filters": 4}
            model = fit_model(analysed(method, training, **(bank if method == "fbcsp" else {})))
            verdicts = replay(model, made.recording())
            stated.append(model.validation.accuracy)
            found.append(at_window_ends(verdicts, onsets_s, model))
            halfway.append(at_window_ends(verdicts, onsets_s - model.length_s / 2, model))
            truths.append(made.labels[N_TRAINING:])
        print(f"{method}: stated accuracy {np.mean(stated):.1%}")
        for title, own in {"whole window": found, "half of it": halfway}.items():
            if own is halfway and method == "fbcsp":
                continue
            chosen, is_right = np.max(own, axis=2), np.argmax(own, axis=2) == truths
            print(
                f"  {title}: {is_right.mean():.1%} right, mean probability {chosen.mean():.1%} "
                f"({chosen[:N_HEADS].mean():.1%} with no effect), calibration error "
                f"{calibration_error(chosen.ravel(), is_right.ravel()):.1%}",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
