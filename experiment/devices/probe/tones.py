"""Steady tones through the rig's own player, so that they take the path of a run's sounds."""

import time

import numpy as np

from ....common.parent import Parent
from ....stimuli.synthesis import Samples, to_samples
from ...rig.audio import AudioRig
from ..audio.player import Player
from .messages import Tone

_AHEAD_S, _CHUNK_S, _RISE_S, _POLL_S, _FADE_OUT_S = 2.0, 0.25, 0.05, 0.01, 0.1


def play_tones(audio: dict[str, object], parent: Parent) -> None:
    """Reports True once the card runs, and then plays each `Tone` of the inbox."""
    rig = AudioRig.model_validate(audio)
    player = Player(rig)
    player.warm_up()
    parent.report(True)
    tone, start, n_written = Tone(None), 0, 0
    n_chunk = to_samples(_CHUNK_S, rig.rate)
    while True:
        while parent.inbox:
            wanted = parent.inbox.popleft()
            player.silence_from(player.earliest())
            if not isinstance(wanted, Tone):
                time.sleep(_FADE_OUT_S)
                player.card.close()
                return
            tone, start, n_written = wanted, player.earliest() + n_chunk // 2, 0
        player.follow()
        while tone.ear and start + n_written < player.n_taken + _AHEAD_S * rig.rate:
            player.write(start + n_written, _chunk(tone, n_written, n_chunk, rig.rate))
            n_written += n_chunk
        time.sleep(_POLL_S)


def _chunk(tone: Tone, first: int, n_samples: int, rate: int) -> Samples:
    time_s = np.arange(first, first + n_samples) / rate
    amplitude = 10 ** (tone.level_db_fs / 20) * np.minimum(time_s / _RISE_S, 1)
    mixed = np.zeros((n_samples, 3), np.float32)
    mixed[:, int(tone.ear == "right")] = amplitude * np.sin(2 * np.pi * tone.frequency_hz * time_s)
    return mixed
