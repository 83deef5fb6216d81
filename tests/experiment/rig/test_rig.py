import pytest

from cueline.common import CuelineError
from cueline.experiment import Rig, load_rig
from cueline.experiment.devices.audio.card import Device, Position, check_channels, find_device
from cueline.experiment.devices.audio.clock import CardClock
from cueline.experiment.rig.audio import AudioRig
from support import problems_of

RIG = """\
format: 1
display: {layout: separate}     # Büro
audio: {backend: pyo, device: jack, rate: 48000, trigger_channel: 3}
markers:
  - {type: serial, port: COM3, device: biosemi}
  - {type: lsl, name: cueline}
calibration:
  full_scale_db_spl: 108,5
  max_db_spl: 100
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_rig_reads_the_same_however_it_was_saved_and_stored(tmp_path, encoding):
    (tmp_path / "rig.yaml").write_bytes(RIG.replace("\n", "\r\n").encode(encoding))
    rig = load_rig(tmp_path / "rig.yaml")
    assert (rig.calibration.full_scale_db_spl, rig.markers[0].port) == (108.5, "COM3")
    assert rig.markers[1].scope == "machine"
    assert Rig.model_validate(rig.as_dict()) == rig


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trigger_channel: 3", "trigger_channel: 2", "3: audio: .*must never reach the ears"),
        ("device: biosemi", "device: mmbt-s, baud: 1200", "5: .*boot loader"),
        ("device: biosemi", "device: biosemy", "5: device \"biosemy\" must be 'biosemi'"),
        ("type: lsl", "type: usb", '6: .*"type" set to one of serial, parallel, lsl'),
        ("layout", "layuot", '2: unknown key "layuot"; did you mean "layout"'),
        ("format: 1", "format: 3", "1: format 3 is newer"),
        ("format: 1", "", 'write "format: 1"'),
    ],
)
def test_a_faulty_rig_is_refused_by_line(tmp_path, old, new, message):
    (tmp_path / "rig.yaml").write_text(RIG.replace(old, new), encoding="utf-8")
    with pytest.raises(CuelineError, match=message):
        load_rig(tmp_path / "rig.yaml")


def test_a_screen_that_the_rig_lacks_is_a_problem():
    rig = Rig.model_validate({"display": {"layout": "separate", "screens": {"center": 2}}})
    (problem,) = problems_of("steps: {duration: 1 s, show: {cross: red, screen: left}}", rig=rig)
    assert 'study.yaml:2: the rig has no screen "left", only center' in problem


DEVICES = [
    Device(0, "Speakers (Scarlett 4i4)", "MME", 2, 44100),
    Device(4, "Speakers (Scarlett 4i4)", "Windows WASAPI", 4, 48000),
    Device(5, "Speakers (Realtek)", "Windows WASAPI", 2, 48000),
]


def test_a_device_is_found_on_the_best_host_and_never_guessed():
    assert find_device("scarlett", DEVICES, ["WASAPI"]).index == 4
    with pytest.raises(CuelineError, match=r"several sound devices match.*Scarlett.*Realtek"):
        find_device("Speakers", DEVICES, ["WASAPI"])


@pytest.mark.parametrize(("name", "n_outputs"), [("pulse", 32), ("default", 128)])
def test_a_system_mixer_is_not_trusted_with_a_trigger_channel(name, n_outputs):
    with pytest.raises(CuelineError, match="may fold the trigger channel into the ears"):
        check_channels(Device(0, name, "ALSA", n_outputs, 48000), AudioRig(trigger_channel=3))


def test_no_sample_is_thought_to_sound_while_the_card_stands_still():
    clock = CardClock(48000, quantile=0.05)
    for period in range(1, 101):
        clock.observe(Position(480 * period, period / 100), 480)
    clock.bound(now_s=1.3)
    assert clock.time_of(48000) == pytest.approx(1.3)
    clock.observe(Position(48480, 1.32), 480)
    assert (clock.time_of(48480), clock.n_slips) == (pytest.approx(1.32), 1)


def test_the_clock_follows_a_fast_card_through_late_callbacks_and_counts_a_dropout():
    clock, true_rate = CardClock(48000, quantile=0.05), 48000 * 1.0005
    for period in range(1, 20_000):
        lost_s = 0.0053 * (period > 15_000)
        late_s = 0.003 * (period % 3 == 0)
        clock.observe(Position(256 * period, 256 * period / true_rate + lost_s + late_s), 256)
    assert clock.time_of(256 * period) == pytest.approx(256 * period / true_rate + lost_s, abs=1e-4)
    assert clock.n_slips == 1
