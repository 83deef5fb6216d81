"""Rendering a protocol's sounds for one rig and listener."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...common.errors import CuelineError
from ...common.units import Quantity
from ...hrtf import HrtfSet
from ...stimuli import levels, synthesis
from ...stimuli.earphones import Earphones
from ...stimuli.remark import Remark
from ...stimuli.synthesis import Samples, to_samples
from ..language.sounds import Recording, Tone
from ..steps.beats import Source
from .level_remarks import remarks_on_level
from .media import FileHashes

_CACHE_BYTES = 32 * 2**20
_ABRUPT_S = 0.001


class SoundBank:
    """Renders sources, and caches the latest. `threshold` gives the level that is 0 dB SL.

    With `earphones`, each source gets one gain for each ear, so that it arrives with the level
    that flat earphones would give it. A gain moves no sample in time, which a filter would.
    `is_equalised` says that the HRTFs hold the inverse of the earphones' response.
    """

    def __init__(
        self,
        rate: int,
        full_scale_db_spl: float,
        hrtf: Callable[[], HrtfSet],
        threshold: Callable[[Source], Quantity],
        earphones: Earphones | None = None,
        is_equalised: bool = False,
    ) -> None:
        self.rate = rate
        self.full_scale_db_spl = full_scale_db_spl
        self.earphones = earphones
        self._is_equalised = is_equalised
        self.hrtf = cache(hrtf)
        """Returns the HRTF set, which is loaded on the first call."""
        self.file_hashes = FileHashes()
        """Rendering a sound fails if its file has changed since it was added here."""
        self._first_uses: dict[Source, Source] = {}
        self._remarks: dict[Source, tuple[Remark, ...]] = {}
        self._threshold = threshold
        self._kept: OrderedDict[tuple[Source, str], Samples] = OrderedDict()
        self._n_bytes = 0
        self._lock = threading.Lock()
        self._being_made: dict[tuple[Source, str], threading.Lock] = {}

    def expect(self, sources: Iterable[Source]) -> None:
        """Takes the order of playing, so that `remarks` do not depend on that of rendering."""
        for source in sources:
            self._first_uses.setdefault(source, source)

    @property
    def remarks(self) -> dict[Source, tuple[Remark, ...]]:
        """What there is to tell about each file that has been rendered, at its first use."""
        return {use: self._remarks[use] for use in self._first_uses if use in self._remarks}

    def render(self, source: Source) -> Samples:
        """Samples for the card, (n, 2). A sound with a direction is longer by the HRTF's tail."""
        return self._keep((source, "card"), self._corrected)

    def at_ears(self, source: Source) -> Samples:
        """The samples of `render` after the earphones, on the scale of `full_scale_db_spl`."""
        if self.earphones is None:
            return self.render(source)
        return self._keep((source, "ears"), self._delivered)

    def absolute_level(self, source: Source) -> Quantity:
        """The source's level in dB SPL or dB peSPL; for one in dB FS, at the louder ear."""
        level = source.sound.level
        if level.unit == "dB FS" and self.earphones:
            samples = self.render(source)
            offsets_db = self._offsets_db(source, samples)[samples.any(axis=0)]
            offset_db = float(max(offsets_db, default=0))
            return Quantity(round(level.value + self.full_scale_db_spl + offset_db, 2), "dB SPL")
        return self._flat_level(source)

    def _keep(self, key: tuple[Source, str], make: Callable[[Source], Samples]) -> Samples:
        """Threads render different sources at once, and wait for each other over the same one."""
        with self._lock:
            making = self._being_made.setdefault(key, threading.Lock())
        try:
            with making:
                with self._lock:
                    if key in self._kept:
                        self._kept.move_to_end(key)
                        return self._kept[key]
                samples = make(key[0])
                with self._lock:
                    self._store(key, samples)
                return samples
        finally:
            self._being_made.pop(key, None)

    def _store(self, key: tuple[Source, str], samples: Samples) -> None:
        if self._kept.setdefault(key, samples) is samples:
            self._n_bytes += samples.nbytes
        while self._n_bytes > _CACHE_BYTES and len(self._kept) > 1:
            self._n_bytes -= self._kept.popitem(last=False)[1].nbytes

    def _flat_level(self, source: Source) -> Quantity:
        level = source.sound.level
        if level.unit == "dB FS":
            return Quantity(level.value + self.full_scale_db_spl, "dB SPL")
        if level.unit == "dB SL":
            threshold = self._threshold(source)
            return Quantity(level.value + threshold.value, threshold.unit)
        return level

    def _offsets_db(self, source: Source, samples: Samples) -> NDArray[np.float64]:
        """Shape (2,): how much more of this sound each earphone gives than a flat one."""
        assert self.earphones
        sound = source.sound
        if isinstance(sound, Tone) and not sound.modulation:
            # A pip has the level of the steady tone that it is cut from.
            return self.earphones.full_scale_db_spl(sound.tone) - self.full_scale_db_spl
        return self.earphones.weighted_db_spl(samples, self.rate) - self.full_scale_db_spl

    def _corrected(self, source: Source) -> Samples:
        samples = self._flat(source)
        if self.earphones is None or source.sound.level.unit == "dB FS":
            return samples
        ratios = 10 ** (self._offsets_db(source, samples) / 10)
        if self._is_equalised and source.azimuth_deg is not None:
            # The equaliser has balanced the ears already, and a gain each would do so twice.
            powers = np.square(samples, dtype=np.float64).sum(axis=0) + 1e-60
            ratios = np.average(ratios, weights=powers)
        return samples * np.asarray(ratios**-0.5, np.float32)

    def _delivered(self, source: Source) -> Samples:
        assert self.earphones
        samples = self.render(source)
        if source.sound.media:
            # A recording's spectrum changes, so its loudest moment depends on the earphones.
            return self.earphones.filtered(samples, self.rate, self.full_scale_db_spl)
        return samples * (10 ** (self._offsets_db(source, samples) / 20)).astype(np.float32)

    def _flat(self, source: Source) -> Samples:
        sound, rate = source.sound, self.rate
        n_samples, remarks = max(1, to_samples(source.duration_s, rate)), ()
        try:
            if isinstance(sound, Recording):
                excerpt = sound.excerpt(n_samples, rate)
                wave, remarks = excerpt.samples, excerpt.remarks
            else:
                wave = sound.carrier(n_samples, rate, source.seed)
        finally:
            # Checked after reading, so that the file cannot change between the check and the read.
            self.file_hashes.check(sound.media)
        if isinstance(sound, Recording) and source not in self._remarks:
            # Equal sources may differ in which keys their authors wrote out.
            first = self._first_uses.setdefault(source, source).sound
            assert isinstance(first, Recording)
            self._remarks[source] = (*remarks, *remarks_on_level(first, wave, rate))
        if am := sound.modulation:
            shape = synthesis.envelope(am.shape, am.rate, am.phase, am.depth, len(wave), rate)
            wave = (wave.T * shape).T
        level = self._flat_level(source)
        by_peak = level.unit == "dB peSPL"
        present_db_fs = sound.level_db_fs(wave, rate, by_peak)
        if present_db_fs < -120:
            raise CuelineError(
                f"{source.where}: {sound.identity} is silent over its {source.duration_s:g} s, so "
                "it cannot be brought to a level; check its duration, band or file"
            )
        wave = wave * levels.gain(level.value - self.full_scale_db_spl - present_db_fs)
        n_rise, n_fall = to_samples(sound.rise, rate), to_samples(sound.fall, rate)
        ears = self._placed(source, synthesis.ramped(wave, n_rise, n_fall, sound.ramp), by_peak)
        if sound.itd:
            return synthesis.with_itd(ears, sound.itd, rate, is_abrupt=sound.rise < _ABRUPT_S)
        return ears

    def _placed(self, source: Source, wave: Samples, by_peak: bool) -> Samples:
        if source.azimuth_deg is None:
            return levels.route(wave, source.sound.ear or "both")
        hrtf, rate = self.hrtf(), self.rate
        response = hrtf.impulse_response(source.azimuth_deg, source.sound.elevation, rate)
        return levels.place(wave, response, hrtf.impulse_response(0.0, 0.0, rate), by_peak)
