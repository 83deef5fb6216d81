"""The report's spectra and its sample of the recording."""

import numpy as np
import pytest

from cueline.analysis.arrays import all_but
from cueline.analysis.report.signals import signal_parts
from cueline.analysis.selection import trials_of_markers
from cueline.protocols.language.analyses import Fbcsp, Fnirs
from planted.eeg import Planted
from planted.light import planted as planted_light


def drawn(trials, settings):
    parts = signal_parts(trials, all_but(len(trials), ()), settings)
    return [part.draw().axes[0] for part in parts]


def test_spectra_have_the_planted_density_and_rhythm_and_the_sample_keeps_a_spike():
    planted, settings = Planted(rate=1000, names=["Cz", "Pz", "Oz"]), Fbcsp(window=(0.5, 1.5))
    planted.data_uv = 10 * planted.rng.normal(size=planted.data_uv.shape) + 9000
    planted.burst(1, dict.fromkeys(planted.names, 20.0), 12)
    planted.data_uv[0, planted.during(20, 2, 2.001)] += 900
    trials = trials_of_markers([planted.recording()], {"a": [1], "b": [2]}, settings)
    spectra, sample = drawn(trials, settings)
    (_, quiet), (hertz, loud) = (line.get_data() for line in spectra.lines)
    assert np.median(quiet) == pytest.approx(10 * np.log10(10**2 / 500), abs=0.5)
    assert hertz[loud.argmax()] == 12
    times_s, first = sample.lines[0].get_data()
    assert times_s[first.argmax()] == pytest.approx(planted.onsets_s[20] + 2, abs=1e-3)
    assert len(times_s) < 1000
    marked_s = [segment[0, 0] for segment in sample.collections[0].get_segments()]
    assert marked_s == pytest.approx(planted.onsets_s[20:23])


def test_the_spectra_of_light_show_the_pulse():
    trials = planted_light(n_each=4)
    raw = trials.recordings[0].raw
    raw._data *= 1 + 0.01 * np.sin(2 * np.pi * 1.25 * raw.times)
    hertz, power = drawn(trials, Fnirs())[0].lines[0].get_data()
    assert hertz[power.argmax()] == 1.25
