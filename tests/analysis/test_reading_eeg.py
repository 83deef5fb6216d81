"""Faults of EEG files, planted in files that are written here."""

import mne
import numpy as np
import pybv
import pytest
from scipy import signal

from cueline.analysis.reading import read_recording
from cueline.app.commands.inspect import inspect
from cueline.common.errors import CuelineError

RATE = 500
ENDINGS = (
    "vhdr",
    "bdf",
    "edf",
    "fif",
    "set",
    "raw",
    "cnt",
    "xdf",
    "csv",
    "snirf",
    "nirs",
    "wl1",
    "doc",
)


def noise(n=5000, seed=0):
    return np.random.default_rng(seed).normal(0, 20, n)


def lines(*spans, n=5000):
    status = np.zeros(n, int)
    for start, stop, value in spans:
        status[start:stop] = value
    return status


def write_bdf(folder, status, recording="", unit="uV"):
    def fields(width, *values):
        return b"".join(str(value).ljust(width).encode() for value in values)

    low, high = -(2**23), 2**23 - 1
    head = b"\xffBIOSEMI" + fields(80, "", recording) + fields(8, "01.01.24", "10.00.00", 1024)
    head += fields(44, "24BIT") + fields(8, len(status) // RATE, 1) + fields(4, 3)
    head += fields(16, "Cz", "VEOG", "Status") + fields(80, "", "", "")
    head += fields(8, unit, unit, "Boolean", *([low] * 3 + [high] * 3) * 2)
    head += fields(80, "", "", "") + fields(8, *[RATE] * 3) + fields(32, "", "", "")
    data = np.array([noise(len(status)).round(), noise(len(status)), status]).astype("<i4")
    records = np.ascontiguousarray(data.reshape(3, -1, RATE).transpose(1, 0, 2))
    path = folder / "a.bdf"
    path.write_bytes(head + records.view("u1").reshape(-1, 4)[:, :3].tobytes())
    return path


def write_brainvision(folder, *marks):
    data = noise()[None] * 1e-6
    pybv.write_brainvision(
        data=data, sfreq=RATE, ch_names=["Cz"], fname_base="a", folder_out=folder
    )
    with (folder / "a.vmrk").open("a", encoding="utf-8") as file:
        file.writelines(f"Mk{n}={mark},1,0\n" for n, mark in enumerate(marks, 1))
    return folder / "a.vhdr"


def make_raw(annotations=None, first_samp=0, **more):
    info = mne.create_info(["Cz", *more], RATE, ["eeg"] + ["misc"] * len(more))
    raw = mne.io.RawArray([noise() * 1e-6, *more.values()], info, first_samp, verbose="error")
    if annotations:
        raw.set_annotations(mne.Annotations(list(annotations), 0, list(annotations.values())))
    return raw


def save(raw, path):
    raw.save(path, verbose="error") if path.suffix == ".fif" else raw.export(path, verbose="error")
    return path


def events(found):
    samples = np.rint(found.markers.times_s * RATE).astype(int).tolist()
    return list(zip(samples, found.markers.codes.tolist(), strict=True))


@pytest.mark.parametrize("high", [0, 0x1C0000, 0x9D0000, 0xFF00, 0x1CFE00])
def test_high_and_stuck_bits_of_a_status_channel_are_not_part_of_the_code(tmp_path, high):
    found = read_recording(write_bdf(tmp_path, lines((100, 104, 1), (900, 904, 255)) | high))
    assert events(found) == [(100, 1), (900, 255)]
    assert any("stuck high" in note for note in found.notes) == bool(high & 0xFF00)
    assert found.breaks_s == ()
    assert not found.raw.preload
    assert found.raw.get_channel_types() == ["eeg", "eog", "stim"]


def test_the_epoch_bit_of_biosemi_is_a_break_whatever_the_source_of_markers(tmp_path):
    path = write_bdf(tmp_path, lines((0, 9, 1 << 16), (700, 704, 5), (2000, 2009, 1 << 16)))
    assert events(read_recording(path)) == [(700, 5)]
    assert read_recording(path, events="annotations").breaks_s == (4.0,)


def test_codes_may_follow_each_other_with_no_zero_between(tmp_path):
    status = lines((100, 104, 7), (104, 108, 3), (108, 112, 200), (300, 301, 9))
    assert events(read_recording(write_bdf(tmp_path, status))) == [
        (100, 7), (104, 3), (108, 200), (300, 9),
    ]  # fmt: skip


def test_a_value_caught_while_the_lines_settle_is_no_marker(tmp_path):
    status = lines((100, 101, 4), (101, 105, 13), (105, 106, 9), (500, 504, 2))
    assert events(read_recording(write_bdf(tmp_path, status))) == [(100, 13), (500, 2)]


def test_a_code_across_two_pieces_of_a_long_file_counts_once(tmp_path):
    status = lines((99_998, 100_003, 6), (200_000, 200_004, 8), n=250_000)
    assert events(read_recording(write_bdf(tmp_path, status))) == [(99_998, 6), (200_000, 8)]


def test_a_missing_unit_is_guessed_and_a_file_with_no_markers_opens(tmp_path):
    found = read_recording(write_bdf(tmp_path, lines(), unit=""))
    assert found.raw.get_data("Cz")[0] == pytest.approx(noise().round() * 1e-6)
    assert "µV was guessed" in found.notes[0]
    assert "no markers" in found.notes[1]


def test_codes_split_into_s_and_r_markers_are_joined(tmp_path):
    marks = "Stimulus,S 11,101", "Response,R  2,101", "Stimulus,S  3,201", "Response,R  4,301"
    found = read_recording(write_brainvision(tmp_path, *marks))
    assert events(found) == [(100, 43), (200, 3), (300, 64)]


def test_a_button_pressed_at_a_stimulus_does_not_change_its_code(tmp_path):
    found = read_recording(write_brainvision(tmp_path, "Stimulus,S 40,101", "Response,R  2,101"))
    assert sorted(events(found)) == [(100, 0), (100, 40)]


def test_a_new_segment_is_a_break(tmp_path):
    marks = "New Segment,,1", "Stimulus,S  1,101", "New Segment,,1001"
    found = read_recording(write_brainvision(tmp_path, *marks))
    assert (events(found), found.breaks_s) == ([(100, 1)], (2.0,))


@pytest.mark.parametrize("name", ["a.fif", "a.set", "a.edf"])
def test_annotations_give_codes_breaks_and_the_simulated_label(tmp_path, name):
    texts = ["simulated by Cueline", "S 11", "Stimulus/S 11", "11", "11.0", "boundary", "T1"]
    raw = make_raw(dict(enumerate(texts)), first_samp=700 if name == "a.fif" else 0)
    found = read_recording(save(raw, tmp_path / name))
    assert events(found) == [(500, 11), (1000, 11), (1500, 11), (2000, 11), (3000, 0)]
    assert (found.breaks_s, found.simulated, found.markers.labels[-1]) == ((5.0,), True, "T1")
    assert found.raw.get_data()[0] == pytest.approx(noise() * 1e-6, abs=1e-8)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_headers_may_say_that_a_recording_is_simulated(tmp_path):
    assert read_recording(write_bdf(tmp_path, lines(), "X simulated_by_Cueline")).simulated
    header = write_brainvision(tmp_path)
    header.write_bytes(header.read_bytes() + b"\nsimulated by Cueline\n")
    assert read_recording(header).simulated


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("high_pass_hz", [0, 1, 30])
def test_analogue_pulses_are_timed_to_a_fraction_of_a_sample(tmp_path, polarity, high_pass_hz):
    fine_rate, onsets = 20 * RATE, np.arange(3000, 95_000, 4013)
    pulses = lines(*((at, at + 200, 1000) for at in onsets), n=100_000).astype(float)
    if high_pass_hz:
        pulses = signal.lfilter(*signal.butter(1, high_pass_hz, "high", fs=fine_rate), pulses)
    aux = (
        polarity * signal.resample_poly(pulses, 1, 20) + noise() / 4 + np.linspace(900, 1100, 5000)
    )
    found = read_recording(save(make_raw(AUX1=aux * 1e-6), tmp_path / "a.fif"))
    assert (found.markers.kind, found.markers.source) == ("pulses", "AUX1")
    assert found.markers.times_s * RATE == pytest.approx(onsets / 20, abs=0.3)


def test_clean_pulses_are_pulses_and_noise_has_none(tmp_path):
    raw = make_raw({1: "7"}, AUX1=lines((100, 105, 5), (900, 905, 5)), AUX2=noise())
    path = save(raw, tmp_path / "a.fif")
    assert events(read_recording(path)) == [(500, 7)]
    assert read_recording(path, events="aux1").markers.times_s * RATE == pytest.approx(
        [99.5, 899.5]
    )
    assert events(read_recording(path, events="AUX2")) == []


@pytest.mark.parametrize("ending", ["eeg", "vmrk"])
def test_a_missing_companion_is_named(tmp_path, ending):
    header = write_brainvision(tmp_path)
    (tmp_path / f"a.{ending}").unlink()
    with pytest.raises(CuelineError, match=f"a.{ending} is missing; put it in this folder"):
        read_recording(header)


@pytest.mark.parametrize("name", ["a.fif", "a.set", "a.edf", "a.bdf", "a.eeg"])
def test_half_a_file_gets_a_message(tmp_path, name):
    write_bdf(tmp_path, lines())
    write_brainvision(tmp_path, "Stimulus,S  1,4000")
    path = tmp_path / name if (tmp_path / name).exists() else save(make_raw(), tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(CuelineError, match=f"{name}: .*(cut short|damaged).*copy it again"):
        read_recording(path)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("content", [b"", b"Dear all,\nsee you.\n", bytes(range(256)) * 9], ids=len)
def test_wrong_content_gets_a_cause_and_a_cure(tmp_path, ending, content):
    (tmp_path / f"a.{ending}").write_bytes(content)
    with pytest.raises(CuelineError, match=f"a.{ending}: .+; .+"):
        read_recording(tmp_path / f"a.{ending}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": "Staus"}, 'did you mean "Status"'),
        ({"unit": "kg"}, "use V, mV, uV or nV"),
        ({"sfreq": 0}, "no sampling rate"),
    ],
)
def test_a_wrong_option_is_explained(tmp_path, options, message):
    with pytest.raises(CuelineError, match=message):
        read_recording(write_bdf(tmp_path, lines()), **options)


def test_inspect_counts_the_markers(tmp_path, capsys):
    inspect(write_bdf(tmp_path, lines((100, 104, 12), (900, 904, 12))))
    printed = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {'markers 2 from "Status" (codes)', "12 2 0.200 s"} <= set(printed)
