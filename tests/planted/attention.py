"""EEG of listening to two ears, with a known truth, made without Cueline's simulator."""

import numpy as np
import pandas as pd

from cueline.analysis.trials import Trials
from planted.eeg import as_recording

NAMES = ("Cz", "M1", "M2", "Oz")
TASKS = ("left", "neither", "right")


class Listening:
    """Blocks of sounds at random times. Each block has its own noise, and its own size of response
    to each ear, whatever its task. `effect_uv` is added for attended sounds."""

    def __init__(self, tasks=TASKS + TASKS[::-1], n_sounds=60, effect_uv=0.0, seed=0, rate=128):
        rng, self.rate, rows = np.random.default_rng(seed), rate, []
        block_s = 0.5 * n_sounds + 4
        self.data_uv = rng.normal(size=(len(NAMES), len(tasks), round(block_s * rate)))
        self.data_uv = (self.data_uv * rng.uniform(3, 6, (len(tasks), 1))).reshape(len(NAMES), -1)
        t = np.arange(round(0.4 * rate)) / rate
        wave = -np.cos(2 * np.pi * 7 * (t - 0.1)) * np.exp(-(((t - 0.1) / 0.08) ** 2))
        for block, task in enumerate(tasks):
            for ear, mastoid in (("left", 1), ("right", 2)):
                size_uv = rng.uniform(0.2, 1.5) + effect_uv * (task == ear)
                for at_s in block * block_s + rng.uniform(1.5, block_s - 1.5, n_sounds // 2):
                    first = round(at_s * rate)
                    self.data_uv[mastoid, first : first + len(t)] -= size_uv * wave
                    rows.append((first / rate, block + 1, task, ear))
        self.table = pd.DataFrame(sorted(rows), columns=["time", "block", "task", "side"])

    def recording(self, by_block=False):
        """Attended sounds have the marker 1, and others 2. `by_block` marks only the left ear's."""
        table = self.table[self.table["side"] == "left"] if by_block else self.table
        codes = np.where(table["task"] == table["side"], 1, 2)
        return as_recording(self.data_uv, self.rate, NAMES, table["time"].to_numpy(), codes)

    def trials(self):
        """As a session gives them."""
        table = self.table.assign(file=0, run=1, label=self.table["task"].map(TASKS.index))
        return Trials((self.recording(),), table, TASKS, "tone", table.iloc[:0].assign(reason=""))
