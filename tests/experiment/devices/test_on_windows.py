"""The paths that only Windows takes, against stand-ins that follow its and its libraries' rules."""

import struct
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

from cueline.common import CuelineError
from cueline.experiment.devices import win32
from cueline.experiment.devices.audio.card import Tape
from cueline.experiment.devices.audio.player import Player
from cueline.experiment.devices.display import opening
from cueline.experiment.rig.audio import AudioRig
from cueline.experiment.rig.display import DisplayRig
from cueline.protocols.language.document import Settings

# Index, name, host API, outputs and rate, as PortAudio lists one card under several host APIs.
DEVICES = [
    (0, "Speakers (Scarlett)", "MME", 6, 44100),
    (1, "Speakers (Scarlett)", "Windows DirectSound", 6, 44100),
    (2, "Headphones (Realtek)", "Windows WASAPI", 2, 44100),
    (3, "Speakers (Scarlett)", "Windows WASAPI", 6, 48000),
]


@pytest.fixture
def dlls(monkeypatch):
    libraries = MagicMock()
    monkeypatch.setattr(win32, "_libraries", lambda: libraries)
    return libraries


def test_the_process_that_plays_gets_fine_timers_and_keeps_the_computer_awake(dlls):
    Player(AudioRig(backend="none"))
    dlls.winmm.timeBeginPeriod.assert_called_once_with(1)
    calls = [call.args for call in dlls.kernel32.SetProcessInformation.call_args_list]
    assert [(kind, struct.unpack("<III", state), size) for _, kind, state, size in calls] == [
        (4, (1, 1, 0), 12),
        (4, (1, 4, 0), 12),
    ]
    assert dlls.kernel32.SetThreadExecutionState.call_args.args[0].value == 0x80000003


def test_true_pixels_and_plain_keys_are_asked_for_before_a_window_opens(dlls, monkeypatch):
    windows = SimpleNamespace(Windows=lambda *_: [call[:2] for call in dlls.mock_calls])
    monkeypatch.setitem(sys.modules, "cueline.experiment.devices.display.windows", windows)
    monkeypatch.setenv("DISPLAY", "unused")
    asked = opening.open_display(DisplayRig(), Settings(format=1))
    assert ("shcore.SetProcessDpiAwareness", (2,)) in asked
    assert ("imm32.ImmDisableIME", (0,)) in asked
    assert ("winmm.timeBeginPeriod", (1,)) in asked


def test_a_window_answers_at_once_and_covers_the_taskbar_where_it_is(dlls):
    window = SimpleNamespace(_hwnd=2**40, _enable_event_queue=True)
    win32.answer_at_once(window)
    win32.cover_taskbar(window)
    handle, after, *_, flags = dlls.user32.SetWindowPos.call_args.args
    assert not window._enable_event_queue
    assert (handle.value, after.value, flags) == (2**40, 2**64 - 1, 0x13)


@pytest.mark.parametrize(("front", "is_ours"), [(0x20044, True), (0x30010, False), (None, False)])
def test_windows_is_asked_who_has_the_keyboard(dlls, front, is_ours):
    dlls.user32.GetForegroundWindow.return_value = front
    windows = [SimpleNamespace(_hwnd=handle) for handle in (0x20040, 0x20044)]
    assert win32.is_any_in_front(windows) is is_ours


class WindowsPsychPortAudio:
    """It opens at any rate and reports that rate, as it does with WASAPI's conversion."""

    def __init__(self, default):
        self.default, self.filled = default, []

    def PsychPortAudio(self, command, *arguments):
        if command == "GetDevices":
            keys = "DeviceIndex DeviceName HostAudioAPIName NrOutputChannels DefaultSampleRate"
            return [dict(zip(keys.split(), device, strict=True)) for device in DEVICES]
        if command == "Open":
            index, _, self.latency_class, self.rate, self.n_channels, _ = arguments
            self.index = self.default if index == [] else index
        if command == "FillBuffer":
            assert arguments[1].shape[1] == self.n_channels
            self.filled.append(arguments[1])
        if command == "GetStatus":
            return {"OutDeviceIndex": self.index, "SampleRate": self.rate}
        return 0


@pytest.fixture
def sound_libraries(monkeypatch):
    """Outside Linux, tests may not even import the real ones."""
    if sys.platform != "linux":
        for name in ("psychtoolbox", "pyo"):
            monkeypatch.setitem(sys.modules, name, SimpleNamespace())


@pytest.fixture
def open_ptb(monkeypatch, sound_libraries):
    from cueline.experiment.devices.audio import psychportaudio

    def open_card(default=3, **settings):
        driver, rig = WindowsPsychPortAudio(default), AudioRig(**settings)
        monkeypatch.setattr(psychportaudio, "_ptb", driver)
        return psychportaudio.PsychPortAudioCard(rig, Tape(rig)), driver

    return open_card


@pytest.fixture
def open_pyo(monkeypatch, sound_libraries):
    from cueline.experiment.devices.audio import pyo_server

    hosts = {"MME": 0, "Windows DirectSound": 1, "Windows WASAPI": 3}
    listing = "\n".join(
        f"index: {n}, id: 9, name: {name}, num devices: 2, default in: -1, default out: {output}"
        for n, (name, output) in enumerate(hosts.items())
    )
    outputs = {
        n: {"name": name, "host api index": [*hosts].index(host), "default sr": rate, "latency": 0}
        for n, name, host, _, rate in DEVICES
    }
    pyo = MagicMock(
        pa_list_host_apis=lambda: print(listing),
        pa_get_devices_infos=lambda: ({}, outputs),
        pa_get_output_max_channels=lambda index: DEVICES[index][3],
        pa_get_default_output=lambda: 0,
        DataTable=lambda size: SimpleNamespace(getBuffer=lambda: np.zeros(size)),
    )
    pyo.Server().getBufferSize.return_value = 256
    monkeypatch.setattr(pyo_server, "_pyo", pyo)

    def open_card(**settings):
        rig = AudioRig(backend="pyo", **settings)
        return pyo_server.PyoCard(rig, Tape(rig)), pyo.Server()

    return open_card


@pytest.mark.parametrize("device", ["Scarlett", None])
def test_ptb_opens_all_outputs_so_that_the_trigger_is_not_the_subwoofer(open_ptb, device):
    card, driver = open_ptb(device=device, trigger_channel=3)
    card.changed(0, np.float32([[0.1, 0.2, 0.9]]))
    assert (driver.index, driver.n_channels) == (3, 6)
    np.testing.assert_allclose(driver.filled[-1], [[0.1, 0.2, 0.9, 0, 0, 0]])


@pytest.mark.parametrize("device", ["Scarlett", None])
def test_pyo_opens_all_outputs_of_the_wasapi_entry(open_pyo, device):
    _, server = open_pyo(device=device, trigger_channel=3)
    server.setOutputDevice.assert_called_once_with(3)
    server.setNchnls.assert_called_once_with(6)


@pytest.mark.parametrize("backend", ["open_ptb", "open_pyo"])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device": "Realtek"}, "runs at a rate of 44100 Hz, but the rig says 48000"),
        ({"device": "0", "trigger_channel": 3}, "on MME goes through a system mixer"),
        ({"device": "1", "ear_channels": (3, 4)}, "DirectSound goes through a system mixer"),
    ],
)
def test_a_device_whose_sound_windows_would_convert_is_refused(request, backend, settings, message):
    with pytest.raises(CuelineError, match=message):
        request.getfixturevalue(backend)(**settings)


def test_an_exclusive_device_is_free_of_the_mixers_rate(open_ptb):
    card, driver = open_ptb(device="Realtek", exclusive=True)
    assert (driver.latency_class, driver.rate, card.notes) == (2, 48000, ())


def test_the_default_device_may_resample_but_the_operator_is_told(open_ptb):
    card, driver = open_ptb(default=2)
    assert (driver.index, driver.n_channels) == (2, 2)
    assert "resamples the sound to 44100 Hz" in card.notes[0]


def test_a_buffer_beyond_psychportaudios_limit_is_named_as_the_cause(open_ptb):
    with pytest.raises(CuelineError, match='"buffer" can be 4096 at most'):
        open_ptb(buffer=8192)
