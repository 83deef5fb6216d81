"""The headline's window decoded in other ways: from fewer channels, or by other classifiers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Labels, Mask
from ..decoding.classifiers import other_classifiers
from ..decoding.folds import Folds
from ..decoding.reporting import comparison_parts
from ..decoding.scoring import Score, score_predictions
from ..findings import Part, Section, Table, plot_and_table
from ..parallel import each
from ..wording import percent
from . import maps
from .decoder import Areas
from .placed_trials import PlacedTrials


def find_regions(study: PlacedTrials, warnings: list[str]) -> dict[str, list[int]]:
    """The long channels of each named region, or else of each half of the probe."""
    probe, names = study.haemoglobin.whole_probe, study.haemoglobin.long_names
    asked = {
        region: probe.named(channels, f"regions.{region}")
        for region, channels in study.settings.regions.items()
    }
    if not asked and probe.is_placed:
        x_mm = probe.flattened_mm()[..., 0].mean(axis=1)
        x_mm -= (x_mm.min() + x_mm.max()) / 2
        halves = {"left half of the map": x_mm < -1, "right half of the map": x_mm > 1}
        asked = {half: np.array(probe.names)[own].tolist() for half, own in halves.items()}
    if not asked:
        warnings.append('The file does not place the optodes; name the channels in "regions".')
    regions = {
        region: [names.index(name) for name in channels if name in names]
        for region, channels in asked.items()
    }
    warnings += [f"The region {r} has no long channel in use." for r in regions if not regions[r]]
    return {region: channels for region, channels in regions.items() if channels}


@dataclass(frozen=True, eq=False)
class Comparisons:
    """Every comparison shares the `folds` of the `headline`."""

    study: PlacedTrials
    areas: Areas
    folds: Folds
    headline: Score

    def single(self) -> Section:
        names, labels = self.study.haemoglobin.long_names, self.headline.labels
        found = self._predict([[n] for n in range(len(names))], "Decoding single channels")
        table = self._table([self._score(own) for own in found])
        best = self._score(
            best_channel(np.array(found), labels, self.areas.purged(self.folds.train))
        )
        text = (
            "The highest of these accuracies is too high, for having been picked. The channel that "
            f"is best on each fold's training trials reaches {percent(best.accuracy)}."
        )
        values, chance = 100 * table["accuracy"], 100 * best.chance
        caption = "Accuracy from each channel alone."
        parts = self._map("single_channels", caption, table, values, "Accuracy (%)", chance)
        return Section("Single channels", [*parts, text])

    def leaving_out(self) -> Section:
        title, every = "Leaving out one channel", np.arange(self.areas.long.shape[1])
        if len(every) < 2:
            return Section(title, ["There is only one long channel, so none can be left out."])
        found = self._predict([np.delete(every, n) for n in every], "Leaving out channels")
        table = self._table([self._score(own) for own in found])
        table["impact"] = self.headline.accuracy - table["accuracy"]
        caption = (
            "The accuracy that is lost without each channel. One whose neighbours tell the same "
            "is not missed, however much it tells."
        )
        label = "Loss (percentage points)"
        return Section(
            title, self._map("without_channel", caption, table, 100 * table["impact"], label)
        )

    def regions(self, regions: Mapping[str, Sequence[int]]) -> Section:
        found = self._predict(list(regions.values()), "Decoding regions")
        scores = {"whole probe": self.headline} | {
            f"{region} ({len(channels)})": self._score(own)
            for (region, channels), own in zip(regions.items(), found, strict=True)
        }
        caption = "Accuracy from each region (and its number of channels), with 95 % intervals."
        return Section("Regions", comparison_parts("regions", caption, "region", scores))

    def classifiers(self) -> Section:
        others = other_classifiers(self.study.settings.seed)
        tasks = [(estimator, split) for split in self.folds.train for estimator in others.values()]
        found = each(_classify, tasks, "Trying classifiers", self.areas, self.headline.labels)
        scores = {"Ledoit-Wolf LDA": self.headline} | {
            name: self._score(np.vstack(found[n :: len(others)])) for n, name in enumerate(others)
        }
        caption = (
            "Accuracy of each classifier on the same folds, with 95 % intervals. The p-value is "
            "that of the first, which was chosen beforehand."
        )
        parts = comparison_parts("classifiers", caption, "classifier", scores)
        return Section("Other classifiers", parts)

    def _predict(self, channel_sets: Sequence[Any], description: str) -> list[Labels]:
        predict = partial(self.areas.predict, self.headline.labels, self.folds.train)
        return each(predict, channel_sets, description)

    def _score(self, predictions: Labels) -> Score:
        return score_predictions(predictions, self.headline.labels, self.folds)

    def _table(self, scores: Sequence[Score]) -> pd.DataFrame:
        named = zip(self.study.haemoglobin.long_names, scores, strict=True)
        return pd.DataFrame([{"channel": name, **score.row()} for name, score in named])

    def _map(
        self,
        name: str,
        caption: str,
        table: pd.DataFrame,
        values: Any,
        label: str,
        centre: float = 0,
    ) -> list[Part]:
        probe = self.study.haemoglobin.whole_probe
        if not probe.is_placed:
            return [Table(name, caption, table)]
        draw = partial(maps.values, probe, {"": table.assign(value=values)}, label, centre)
        return plot_and_table(name, caption, draw, table)


def best_channel(predictions: Labels, labels: Labels, train: Mask) -> Labels:
    """Of `predictions` (channels, splits, trials), those that fit each split's training best."""
    members = np.eye(labels.max() + 1)[labels]
    recalls = ((predictions == labels) & train) @ members / (train @ members)
    return predictions[recalls.mean(axis=-1).argmax(axis=0), np.arange(len(train))]


def _classify(task: tuple[Any, Mask], areas: Areas, labels: Labels) -> Labels:
    return areas.predict(labels, task[1][np.newaxis], estimator=task[0])
