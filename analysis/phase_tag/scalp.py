"""The parts of the report that show the response itself, and where on the scalp it is."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..arrays import Floats, Labels
from ..decoding.class_maps import map_rows, map_table
from ..decoding.scoring import cross_validate
from ..eeg.quality import quality_parts
from ..findings import Part, Plot, Section, plot_and_table
from ..report.style import DIVERGING, SEQUENTIAL
from . import figures
from .averaging import Averaging, predict
from .channel import SingleChannel, split_half_rates
from .preparation import Prepared
from .tag_kind import SpatialDecoder, TagKind

_MEANS_DRAWN = 25


@dataclass(frozen=True, eq=False)
class Scene:
    """`chosen` is the share of the folds in which each channel was the best."""

    prepared: Prepared
    kind: TagKind
    labels: Labels
    classes: tuple[str, ...]
    chosen: Floats

    @property
    def best(self) -> int:
        return int(self.chosen.argmax())


def constellation(
    scene: Scene, channel: SingleChannel, spatial: SpatialDecoder, averaging: Averaging, size: int
) -> Section:
    labels, name = scene.labels, scene.prepared.names[scene.best]
    folds = averaging.scheme.folds(labels)
    first_tests = folds.test.argmax(axis=0)
    outputs = spatial.outputs(labels, folds.train[: first_tests.max() + 1])
    planes = {
        "spatial filter": (outputs[first_tests, np.arange(len(labels))], scene.kind.output_axes),
        f"channel {name}": (channel.features[:, scene.best], scene.kind.feature_axes),
    }
    means = [rows for _, _, rows in averaging.draw(labels, size)[1]]
    members = np.concatenate(means)[: _MEANS_DRAWN * len(scene.classes)] if size > 1 else None
    caption = (
        "Each trial (open), through a spatial filter that was fitted without it, and at the "
        "channel that most folds chose. That choice saw these trials, so it flatters the channel."
        + f" Filled: means of {size} trials."
        * (size > 1)
    )
    classes = np.array(scene.classes)[labels]
    rows = [
        {"plane": plane, "class": own, "axis": axis, "point": number, "value": value}
        for plane, (points, axes) in planes.items()
        for number, (own, point) in enumerate(zip(classes, points, strict=True), 1)
        for axis, value in zip(axes, point, strict=True)
    ]
    draw = partial(figures.constellation, planes, labels, scene.classes, members)
    parts = plot_and_table("constellation", caption, draw, pd.DataFrame(rows))
    return Section("Constellation", parts)


def maps(scene: Scene, channel: SingleChannel, averaging: Averaging, size: int) -> Section:
    prepared, labels, scheme = scene.prepared, scene.labels, averaging.scheme
    alone = [replace(channel, features=channel.features[:, [n]]) for n in range(len(scene.chosen))]
    single = [cross_validate(partial(predict, own), labels, scheme).accuracy for own in alone]
    accuracies = {"single trials": np.array(single)}
    if size > 1:
        means = [averaging.accuracy(own, labels, size) for own in alone]
        accuracies[f"means of {size}"] = np.array(means)
    rates, _ = split_half_rates(channel.features, labels, channel.n_halves, channel.seed)
    accuracies["split halves"] = rates
    response = scene.kind.response(prepared.spectra, labels, scene.classes)

    name, chance = prepared.names[scene.best], 100 / len(scene.classes)
    draw = partial(figures.scalp_maps, prepared.directions, prepared.names)
    values = np.array([*response.maps.values()])
    limits = min(values.min(), 0), max(values.max(), 0)
    percent = {title: 100 * own for title, own in accuracies.items()}
    about_channels = (
        "The published decoder at each channel, and the split-half rate that chooses among them. "
        f"White is chance. {name} was the best in {100 * scene.chosen.max():.0f} % of the folds. "
        "The best of many channels is above chance by luck alone."
    )
    spectrum = pd.DataFrame(
        {"class": own, "frequency_hz": hertz, "amplitude_uv": amplitude_uv}
        for own, by_channel in zip(scene.classes, response.spectrum, strict=True)
        for hertz, amplitude_uv in sorted(
            zip(prepared.spectra.frequencies_hz, by_channel[scene.best], strict=True)
        )
    )
    about_spectrum = f"The spectrum at {name}, around each modulation rate (dotted)."
    channels = pd.DataFrame({"channel": prepared.names, "share_chosen": scene.chosen} | accuracies)
    responses = pd.DataFrame(
        {"map": title, "channel": own, response.unit: value}
        for title, by_channel in response.maps.items()
        for own, value in zip(prepared.names, by_channel, strict=True)
    )
    draw_response = partial(draw, response.maps, response.unit, limits, SEQUENTIAL)
    draw_channels = partial(draw, percent, "Accuracy (%)", (2 * chance - 100, 100), DIVERGING, 0)
    draw_spectrum = partial(figures.spectrum, spectrum, scene.kind.tags_hz, response.spectrum_label)
    parts = [
        *plot_and_table("response", response.caption, draw_response, responses),
        *plot_and_table("channels", about_channels, draw_channels, channels),
        *plot_and_table("spectrum", about_spectrum, draw_spectrum, spectrum),
        map_table(map_rows(response.maps, response.unit, prepared.names, prepared.directions)),
    ]
    return Section("The response on the scalp", parts)


def quality(prepared: Prepared) -> list[Part]:
    parts: list[Part] = [*prepared.notes]
    if (eyes := prepared.eyes) and len(eyes.patterns):
        patterns = {
            f"component {n + 1}, r = {eyes.correlations[n]:.2f}": own * np.sign(max(own, key=abs))
            for n, own in enumerate(eyes.patterns)
        }
        top_uv = np.abs(eyes.patterns).max()
        scale = "RMS, with its sign (µV)", (-top_uv, top_uv), DIVERGING
        draw = partial(figures.scalp_maps, prepared.directions, prepared.names, patterns, *scale)
        caption = "The components that were removed, and their correlation with the eyes."
        parts.append(Plot("ocular", caption, draw))
    return parts + quality_parts(prepared.screening)
