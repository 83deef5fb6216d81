"""Pictures and videos reach the screen as their files hold them, or `check` says how not."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image, ImageCms, ImageDraw, PngImagePlugin, features

from cueline.common import CuelineError
from cueline.stimuli import pictures
from cueline.stimuli.corpus_import import import_corpus
from cueline.stimuli.pictures import Canvas, read_image
from cueline.stimuli.video import read_frames
from cueline.stimuli.video_survey import timing
from planted.media import RATE, grey_steps, tone, write_video
from support import checked, problems_of

PATCHES = np.array([(200, 40, 40), (40, 200, 40), (40, 40, 200), (128,) * 3, (255,) * 3, (20,) * 3])
CARD = np.repeat(np.repeat(PATCHES[None], 16, axis=0), 16, axis=1).astype(np.uint8)
# ITU-R BT.2087, equation M2.
BT709_TO_BT2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]]
RAMP = np.tile(np.arange(256), (4, 1))


def study(show, step="duration: 1 s"):
    return f"steps:\n  - {{show: {show}, {step}}}\n"


def warnings_of(folder, *step):
    return " | ".join(checked(study(*step), folder=folder).warnings)


def encode(path, frames, codec="libx264", form="yuv420p", rate=25, options=None, prepare=None):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate, options or {})
        stream.width, stream.height, stream.pix_fmt = frames[0].width, frames[0].height, form
        if prepare:
            prepare(stream)
        for n, frame in enumerate(frames):
            frame.pts, frame.time_base = n, Fraction(1, rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def rgb(pixels):
    return [av.VideoFrame.from_ndarray(own, "rgb24") for own in pixels]


def hdr_code(curve):
    """The card in BT.2020, with its white at 203 cd/m², by BT.2100's forward equations."""
    light = 203 * (CARD / 255) ** 2.4 @ np.transpose(BT709_TO_BT2020)
    if curve == "smpte2084":
        power = (light / 10_000) ** (2610 / 16384)
        return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)
    luminance = light @ [0.2627, 0.678, 0.0593] / 1000
    scene = light / 1000 * luminance[..., None] ** (-0.2 / 1.2)
    upper = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), upper)


def write_hdr(path, curve, prepare=None):
    source = av.VideoFrame.from_ndarray(np.uint16(hdr_code(curve) * 65535), "rgb48le")
    frames = [
        source.reformat(format="yuv444p10le", dst_colorspace="BT2020", dst_color_range=1)
        for _ in range(25)
    ]
    tags = f"qp=1:colorprim=bt2020:colormatrix=bt2020nc:transfer={curve}"
    return encode(path, frames, form="yuv444p10le", options={"x264-params": tags}, prepare=prepare)


@pytest.mark.parametrize(("curve", "name"), [("smpte2084", "PQ"), ("arib-std-b67", "HLG")])
def test_hdr_looks_like_the_card_it_was_made_from(tmp_path, curve, name):
    path = write_hdr(tmp_path / "a.mp4", curve)
    assert next(read_frames(path)).pixels[8, 8::16] == pytest.approx(PATCHES, abs=5)
    assert f"a.mp4: it is HDR ({name})" in warnings_of(tmp_path, "{video: a.mp4}")


def test_an_imported_hdr_video_is_stored_converted(tmp_path):
    def add_sound(stream):
        sound = stream.container.add_stream("pcm_s16le", RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(tone()[None], "flt", "mono")
        frame.rate, frame.pts = RATE, 0
        stream.container.mux(sound.encode(frame))

    (folder := tmp_path / "in").mkdir()
    write_hdr(folder / "a.mkv", "arib-std-b67", add_sound)
    (folder / "a.txt").write_text("Hello.")
    report = import_corpus(folder, tmp_path / "out")
    (clip,) = report.corpus.clips
    with av.open(str(clip.video)) as stored:
        plain = next(stored.decode(video=0)).to_ndarray(format="rgb24")
    for pixels in (plain, np.asarray(Image.open(clip.face))):
        assert pixels[8, 8::16] == pytest.approx(PATCHES, abs=8)
    assert any("HDR (HLG)" in note for note in report.notes)


def test_an_hdr_png_is_converted_too(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"cICP", bytes([9, 16, 0, 1]))
    stored = Image.fromarray(np.uint8(np.round(hdr_code("smpte2084") * 255)))
    stored.save(tmp_path / "a.png", pnginfo=chunks)
    greys = np.asarray(read_image(tmp_path / "a.png"))[8, 56::16, :3]
    assert greys == pytest.approx(PATCHES[3:], abs=3)
    assert "HDR (PQ)" in warnings_of(tmp_path, "{image: a.png}")


def test_interlaced_video_loses_its_comb_and_no_picture(tmp_path):
    fields = np.full((50, 64, 320, 3), 100, np.uint8)
    for n, field in enumerate(fields):
        field[:, 10 + 5 * n : 40 + 5 * n] = 230
    woven = fields[::2].copy()
    woven[:, 1::2] = fields[1::2, 1::2]
    options = {"x264-params": "tff=1:qp=4", "flags": "+ildct+ilme"}
    frames = list(read_frames(encode(tmp_path / "a.mp4", rgb(woven), options=options)))
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(25) / 25)
    for frame in frames:
        assert np.abs(np.diff(frame.pixels[4:-4].astype(int), axis=0)).max() < 20
    assert "it is interlaced" in warnings_of(tmp_path, "{video: a.mp4}")


@pytest.mark.parametrize("matrix", ["bt709", "smpte170m"])
@pytest.mark.parametrize("full", [False, True])
def test_the_stated_matrix_and_range_are_followed(tmp_path, matrix, full):
    red, blue = (0.2126, 0.0722) if matrix == "bt709" else (0.299, 0.114)
    y = CARD / 255 @ [red, 1 - red - blue, blue]
    u, v = (CARD[..., 2] / 255 - y) / (2 - 2 * blue), (CARD[..., 0] / 255 - y) / (2 - 2 * red)
    floor, luma, chroma = (0, 255, 255) if full else (16, 219, 224)
    planes = np.uint8(np.round([floor + luma * y, 128 + chroma * u, 128 + chroma * v]))
    options = {"x264-params": f"qp=0:colormatrix={matrix}:fullrange={'on' if full else 'off'}"}
    frame = av.VideoFrame.from_ndarray(planes, "yuv444p")
    path = encode(tmp_path / "a.mp4", [frame], form="yuv444p", options=options)
    assert next(read_frames(path)).pixels[8, 8::16] == pytest.approx(PATCHES, abs=2)


@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
def test_a_mirrored_video_is_turned_and_then_mirrored(tmp_path, degrees):
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[:16, :32] = 255

    def mirror(stream):
        stream.set_display_rotation(degrees, hflip=True)

    shown = next(read_frames(encode(tmp_path / "a.mp4", rgb([picture]), prepare=mirror))).pixels
    assert np.array_equal(shown > 128, np.rot90(picture, degrees // 90)[:, ::-1] > 128)


@pytest.mark.parametrize(
    ("form", "size", "tags", "limit", "is_bgrx"),
    [
        ("yuv420p", (64, 48), "colormatrix=bt709", None, True),
        ("yuv420p", (70, 46), "colormatrix=smpte170m", None, True),
        ("yuv420p", (64, 48), "colormatrix=bt709:fullrange=on", None, True),
        ("yuv420p", (64, 48), "colormatrix=bt709", (32, 32), False),
        ("yuv420p", (64, 48), "colorprim=bt2020:transfer=arib-std-b67", None, False),
        ("yuv420p10le", (64, 48), "colormatrix=bt709", None, False),
    ],
)
def test_the_form_for_graphics_drivers_holds_the_same_pixels(
    tmp_path, form, size, tags, limit, is_bgrx
):
    def turn(stream):
        stream.set_display_rotation(90, hflip=True)

    noise = np.random.default_rng(0).integers(256, size=(1, *size[::-1], 3), dtype=np.uint8)
    options = {"x264-params": tags}
    path = encode(tmp_path / "a.mp4", rgb(noise), form=form, options=options, prepare=turn)
    (plain,), (fast,) = read_frames(path, limit), read_frames(path, limit, allow_bgrx=True)
    assert (plain.is_bgrx, fast.is_bgrx) == (False, is_bgrx)
    assert fast.pixels.flags.c_contiguous
    assert np.all(fast.pixels[..., 3:] == 255)
    assert np.array_equal(fast.pixels[..., 2::-1] if is_bgrx else fast.pixels, plain.pixels)


def test_a_videos_transparency_is_kept(tmp_path):
    pixels = np.full((16, 16, 4), 255, np.uint8)
    pixels[:8, :, 3] = 0
    path = encode(tmp_path / "a.mov", [av.VideoFrame.from_ndarray(pixels, "rgba")], "qtrle", "argb")
    assert np.array_equal(pictures.video_frame(path), pixels)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi", ".ts", ".mpg"])
def test_a_video_lasts_as_long_as_its_pictures_and_gets_no_warning(tmp_path, suffix):
    codec = "mpeg1video" if suffix == ".mpg" else "libx264"
    path = encode(tmp_path / f"a{suffix}", rgb(grey_steps(25)), codec)
    assert timing(path).duration_s == pytest.approx(1)
    assert warnings_of(tmp_path, f"{{video: {path.name}}}") == ""


def test_pictures_that_an_edit_list_hides_do_not_count(tmp_path):
    path = write_video(tmp_path / "a.mp4", times_ms=list(range(-400, 600, 40)))
    assert timing(path).duration_s == pytest.approx(len(list(read_frames(path))) / 25) == 0.6


@pytest.mark.parametrize(
    ("show", "step", "said"),
    [
        ("{video: a.mkv}", "duration: 0.5 s", "cuts the video a.mkv short by 0.50 s"),
        ("{video: a.mkv}", "duration: 3 s", "last picture stands still, by 2.00 s"),
        ("{video: sound.mkv}", "duration: 1 s", "sound.mkv: its sound track is not played"),
        ("{video: fast.mp4}", "duration: 1 s", "50% of its pictures are left out"),
        ("{video: a.mkv, duration: 0.5 s}", "duration: 3 s", ""),
        ("{video: silent.mkv}", "duration: 1 s", ""),
        ("{video: sound.mkv}", "play: {tone: 1 kHz, level: 60 dB SPL, duration: 1 s}", ""),
    ],
)
def test_what_a_step_does_to_a_video_is_said_unless_meant(tmp_path, show, step, said):
    write_video(tmp_path / "a.mkv")
    write_video(tmp_path / "sound.mkv", sounds=[(0, tone())])
    write_video(tmp_path / "silent.mkv", sounds=[(0, 0 * tone())])
    encode(tmp_path / "fast.mp4", rgb([CARD] * 120), rate=120)
    found = warnings_of(tmp_path, show, step)
    assert said in found if said else found == ""


def test_damage_inside_a_video_and_a_change_of_size_are_named(tmp_path):
    noise = np.random.default_rng(0).integers(0, 255, (25, 64, 64, 3), np.uint8)
    path = encode(tmp_path / "a.ts", rgb(noise))
    data = bytearray(path.read_bytes())
    middle = len(data) // 376 * 188
    path.write_bytes(data[:middle] + data[middle + 2 * 188 :])
    assert "a.ts: it is damaged at" in warnings_of(tmp_path, "{video: a.ts}")
    small = encode(tmp_path / "small.ts", rgb(noise[:, :32]))
    (tmp_path / "b.ts").write_bytes(data + small.read_bytes())
    found = warnings_of(tmp_path, "{video: b.ts}", "duration: 2 s")
    assert "size changes from 64 × 64 to 64 × 32 at 1.00 s" in found and "its step" not in found


def write_tiff(path, values, photometric=1):
    """By hand, since Pillow writes few kinds of sample."""
    order = ">" if values.dtype.byteorder == ">" else "<"
    height, width, *depth = values.shape
    tags = {256: width, 257: height, 258: 8 * values.itemsize, 259: 1, 262: photometric, 273: 8}
    tags |= {277: max([1, *depth]), 279: values.nbytes, 339: " uif".index(values.dtype.kind)}
    entries = b"".join(struct.pack(f"{order}HHIHH", t, 3, 1, v, 0) for t, v in tags.items())
    head = (b"MM" if order == ">" else b"II") + struct.pack(f"{order}HI", 42, 8 + values.nbytes)
    count = struct.pack(f"{order}H", len(tags))
    path.write_bytes(head + values.tobytes() + count + entries + bytes(4))
    return path


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (np.float32(RAMP / 255), "0 is taken for black and 1 for white"),
        (np.float32(RAMP), "0 is taken for black and 255 for white"),
        (np.float32(RAMP / 127.5 - 1), "-1 is taken for black and 1 for white"),
        (np.int16(RAMP * 257 - 32768), "-32768 is taken for black and 32767 for white"),
        (np.int8(RAMP - 128), "-128 is taken for black and 127 for white"),
        (np.uint32(RAMP * 0x01010101), "4294967295 for white"),
        (np.int32(RAMP * 257), "65535 for white"),
        (np.uint16(RAMP * 257), ""),
        # 16 bits with the high byte first.
        ((RAMP * 257).astype(">u2"), ""),
    ],
    ids=lambda value: str(getattr(value, "dtype", "")),
)
def test_a_deep_ramp_runs_from_black_to_white(tmp_path, values, said):
    path = write_tiff(tmp_path / "a.tif", values)
    assert np.array_equal(read_image(path).convert("L"), RAMP)
    found = warnings_of(tmp_path, "{image: a.tif}")
    assert said in found if said else found == ""


def test_a_half_is_grey_128_and_what_is_clipped_or_faint_is_said(tmp_path):
    path = write_tiff(tmp_path / "a.tif", np.float32([[0.5, 1.1, np.nan, 0]]))
    assert np.asarray(read_image(path))[0, :, 0].tolist() == [128, 255, 0, 0]
    assert "2 pixels that are not in between are clipped" in warnings_of(tmp_path, "{image: a.tif}")
    write_tiff(path, np.uint16(RAMP * 16))
    assert "0 to 4080 of 65535" in warnings_of(tmp_path, "{image: a.tif}")
    write_tiff(path, np.zeros((2, 2, 3), np.float32), photometric=2)
    with pytest.raises(CuelineError, match="floating-point TIFF is read only in grey"):
        read_image(path)


def test_a_colour_profile_is_followed_and_srgb_changes_nothing(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(CARD).save(tmp_path / "a.png", icc_profile=srgb)
    assert np.array_equal(read_image(tmp_path / "a.png").convert("RGB"), CARD)
    assert warnings_of(tmp_path, "{image: a.png}") == ""
    swapped = srgb.replace(b"rXYZ", b"?XYZ").replace(b"gXYZ", b"rXYZ").replace(b"?XYZ", b"gXYZ")
    swapped = swapped.replace("sRGB".encode("utf-16-be"), "Swap".encode("utf-16-be"))
    Image.fromarray(CARD).save(tmp_path / "a.png", icc_profile=swapped)
    shown = np.asarray(read_image(tmp_path / "a.png"))[8, 8::16, :3]
    assert shown == pytest.approx(PATCHES[:, [1, 0, 2]], abs=1)
    assert 'converted from the profile "Swap' in warnings_of(tmp_path, "{image: a.png}")


def test_an_animation_is_named_as_an_image_and_plays_as_a_video(tmp_path):
    first, *rest = (Image.new("L", (8, 8), grey) for grey in (0, 100, 200))
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=200, loop=0)
    assert "3 pictures, and only the first is shown" in warnings_of(tmp_path, "{image: a.gif}")
    frames = [(frame.time_s, frame.pixels[0, 0, 0]) for frame in read_frames(tmp_path / "a.gif")]
    assert frames == [(0, 0), (0.2, 100), (0.4, 200)]
    assert timing(tmp_path / "a.gif").duration_s == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("show", "said"),
    [
        ("{image: cmyk.jpg}", "CMYK with no colour profile"),
        ("{image: lines.png}", "shrunk from 2160 to 1080 px, which blurs away"),
        ("{image: card.png, size: 50 %}", "cuts 660 px off this picture"),
        ("{circle: red, size: 20 %, at: [0 %, 45 %]}", "cuts 54 px off this picture"),
        ("{text: Donaudampfschiff, size: 30 %}", '"Donaudampfschiff" is broken over lines'),
        (f"{{text: {'word ' * 60}, size: 15 %}}", "is shrunk to"),
        (f"{{text: {'word ' * 200}}}", ""),
        ('{cross: "rgb(300, 0, 0)"}', "is clipped"),
        ("{image: card.png}", ""),
        ("{rectangle: gray, size: [400 %, 400 %]}", ""),
    ],
    ids=range(10),
)
def test_what_the_screen_does_to_a_picture_is_said(tmp_path, show, said):
    Image.fromarray(CARD).save(tmp_path / "card.png")
    Image.fromarray(CARD).convert("CMYK").save(tmp_path / "cmyk.jpg")
    Image.fromarray(np.tile(np.uint8([[0], [255]]), (1080, 8))).save(tmp_path / "lines.png")
    found = warnings_of(tmp_path, show)
    assert said in found if said else found == ""


@pytest.mark.parametrize(("half", "n_warnings"), [("41.7 ms", 1), ("50 ms", 0)])
def test_a_flicker_that_the_monitor_cannot_give_is_named(half, n_warnings):
    steps = f"[{{show: {{cross: white}}, duration: {half}}}, {{duration: {half}}}]"
    found = checked(f"steps:\n  - sequences: [{{count: 20, steps: {steps}}}]").warnings
    assert ["2.50 frames at 60 Hz" in warning for warning in found] == [True] * n_warnings


@pytest.mark.parametrize(("n_words", "n_warnings"), [(20, 0), (150, 1)])
def test_a_question_that_becomes_small_print_is_named(n_words, n_warnings):
    ask = f"{{name: q, text: {'word ' * n_words}, choices: [a, b]}}"
    found = checked(f"steps:\n  - ask: {ask}").warnings
    assert ["is shrunk to" in warning for warning in found] == [True] * n_warnings


def test_a_file_under_the_wrong_key_is_not_called_damaged(tmp_path):
    write_video(tmp_path / "a.mp4")
    Image.fromarray(CARD).save(tmp_path / "a.png")
    assert "this is a video" in problems_of(study("{image: a.mp4}"), folder=tmp_path)[0]
    assert "this is a still picture" in problems_of(study("{video: a.png}"), folder=tmp_path)[0]


def test_text_keeps_its_stacked_accents_and_shows_no_box_for_a_tab():
    canvas = Canvas(800, 600, 900)

    def ink(text):
        return np.asarray(pictures.paragraph(canvas, text, 100))[..., 3].sum()

    large = Image.new("L", (600, 600))
    stacked = "A\u0308\u0301\u0302"
    ImageDraw.Draw(large).text((200, 200), stacked, 255, pictures.load_font(None, 100))
    assert ink(stacked) == pytest.approx(np.asarray(large).sum(), rel=0.005)
    assert ink("a\tb\r\n") == pytest.approx(ink("a b"), rel=0.005)


def test_right_to_left_text_is_refused_where_it_would_be_drawn_backward(monkeypatch):
    monkeypatch.setattr(features, "check", lambda name: name != "raqm")
    assert "in the wrong order" in problems_of(study("{text: שלום}"))[0]
    assert not checked(study("{text: Grüße}")).warnings
