"""Small videos whose pictures, sound and time stamps are known."""

from fractions import Fraction

import av
import numpy as np

RATE = 48000


def grey_steps(n_frames, width=64, height=48):
    """Frame n is uniformly 20 + 4 n."""
    return [np.full((height, width, 3), 20 + 4 * n, np.uint8) for n in range(n_frames)]


def tone(duration_s=1.0, rate=RATE, frequency_hz=1000, amplitude=0.5):
    time_s = np.arange(round(duration_s * rate)) / rate
    return (amplitude * np.sin(2 * np.pi * frequency_hz * time_s)).astype(np.float32)


def write_video(
    path,
    pictures=None,
    *,
    times_ms=None,
    sounds=(),
    sound_codec="pcm_s16le",
    pixel_aspect=None,
    rotation_deg=None,
    options=None,
):
    """`sounds` are (start in seconds, samples). Pictures are 40 ms apart unless timed."""
    pictures = grey_steps(25) if pictures is None else pictures
    with av.open(f"file:{path}", "w", options=options) as container:
        video = container.add_stream("libx264", 25, {"crf": "10", "x264-params": "b-adapt=0"})
        video.height, video.width = pictures[0].shape[:2]
        if times_ms:
            video.codec_context.time_base = Fraction(1, 1000)
        if pixel_aspect:
            video.codec_context.sample_aspect_ratio = pixel_aspect
        if rotation_deg:
            video.set_display_rotation(rotation_deg)
        audio = container.add_stream(sound_codec, RATE, layout="mono") if sounds else None
        for n, pixels in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            frame.pts, frame.time_base = times_ms[n] if times_ms else 40 * n, Fraction(1, 1000)
            container.mux(video.encode(frame))
        container.mux(video.encode())
        for start_s, samples in sounds:
            frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
            frame.rate, frame.pts, frame.time_base = RATE, round(start_s * RATE), Fraction(1, RATE)
            container.mux(audio.encode(frame))
        if audio:
            container.mux(audio.encode())
    return path
