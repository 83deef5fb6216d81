import math

import numpy as np
import pytest

from cueline.common import CuelineError
from cueline.experiment.devices.display.arrangement import Rect, arrange, doubts, physical_monitors
from cueline.experiment.devices.display.pacing import Pacer, measure_frame_s, uncertainties_s
from cueline.experiment.rig.display import DisplayRig, layout_advice
from cueline.stimuli import forms, pictures

DESK = [Rect(x, 0, 1920, 1080) for x in (1920, -1920, 3840, 0)]


def test_monitors_are_numbered_from_the_left_whatever_order_the_system_gives():
    monitors = physical_monitors([*DESK, Rect(-1920, 0, 7680, 1080), DESK[0]])
    rig = DisplayRig(layout="separate", screens={"left": 2, "center": 3, "right": 4})
    windows = arrange(rig, monitors)
    assert [(*w.screens, w.rect.x) for w in windows] == [
        ("center", 1920),
        ("left", 0),
        ("right", 3840),
    ]


def test_monitors_joined_by_the_driver_are_spanned_in_thirds():
    (window,) = arrange(DisplayRig(layout="span"), [Rect(0, 0, 5760, 1080)])
    assert {name: r.x for name, r in window.screens.items()} == {
        "left": 0,
        "center": 1920,
        "right": 3840,
    }


JOINED = {"layout": "span", "screens": {"left": 2, "center": 2, "right": 2}}
BESIDE_OPERATOR = [Rect(0, 0, 1920, 1080), Rect(1920, 0, 5760, 1080)]


def test_a_joined_monitor_may_stand_beside_the_operators():
    (window,) = arrange(DisplayRig(**JOINED), BESIDE_OPERATOR)
    assert (window.rect, window.fills_monitor) == (BESIDE_OPERATOR[1], True)
    assert window.screens["right"] == Rect(3840, 0, 1920, 1080)


def test_a_monitor_that_is_no_longer_joined_is_questioned():
    assert not doubts(DisplayRig(**JOINED), BESIDE_OPERATOR)
    apart = [Rect(1920 * n, 0, 1920, 1080) for n in range(4)]
    (doubt,) = doubts(DisplayRig(**JOINED), apart)
    assert doubt.startswith("monitor 2 has 1920 x 1080 pixels")


@pytest.mark.parametrize(("layout", "right"), [("separate", 2), ("single", 2), ("span", 3)])
def test_screens_share_a_monitor_only_if_all_span_it(layout, right):
    with pytest.raises(ValueError, match="same monitor"):
        DisplayRig(layout=layout, screens={"left": 2, "center": 2, "right": right})


@pytest.mark.parametrize(
    ("settings", "rates_hz", "periods_ms"),
    [
        ({"layout": "separate"}, (100, 50, None), {"center": 0, "left": 20, "right": 25}),
        ({"layout": "separate"}, (None,) * 3, {"center": 25, "left": 25, "right": 25}),
        ({"layout": "span"}, (100,), {"center": 10, "left": 10, "right": 10}),
        ({"layout": "single"}, (100,), {"center": 10, "left": 10, "right": 10}),
        (JOINED, (100,), {"center": 0, "left": 0, "right": 0}),
    ],
)
def test_a_time_is_uncertain_by_a_period_unless_that_monitor_is_waited_for(
    settings, rates_hz, periods_ms
):
    plans = arrange(DisplayRig(**settings), physical_monitors(DESK))
    found = uncertainties_s(plans, [rate and 1 / rate for rate in rates_hz], 0.025)
    assert {name: 1000 * own for name, own in found.items()} == pytest.approx(periods_ms)


@pytest.mark.parametrize(
    ("settings", "n_monitors", "is_advised"),
    [
        ({"layout": "separate"}, None, True),
        ({"layout": "span", "screens": {"left": 2, "right": 3}}, None, True),
        ({"layout": "span"}, 3, True),
        ({"layout": "span"}, 1, False),
        ({"layout": "span"}, None, False),
        (JOINED, 2, False),
        ({"screens": {"center": 2}}, 2, False),
        ({"layout": "single"}, 1, False),
        ({"layout": "none"}, 3, False),
    ],
)
def test_joining_is_advised_for_screens_on_several_monitors(settings, n_monitors, is_advised):
    advice = layout_advice(DisplayRig(**settings), n_monitors)
    assert ("by a frame (17 ms)" in advice and "Windows" in advice) if is_advised else not advice


def test_a_missing_monitor_is_an_error_and_no_screen_is_doubled_up():
    with pytest.raises(CuelineError, match="right screen is monitor 3, but this computer has 2"):
        arrange(DisplayRig(layout="separate"), DESK[:2])


class Monitor:
    """A simulated monitor in virtual time."""

    def __init__(self, refresh_hz, drawing_s=0.001):
        self.refresh_hz, self.drawing_s, self.now_s = refresh_hz, drawing_s, 0.0

    def sleep(self, duration_s):
        self.now_s += duration_s

    def flip(self):
        self.now_s += self.drawing_s
        if self.refresh_hz:
            self.now_s = math.ceil(self.now_s * self.refresh_hz) / self.refresh_hz


@pytest.mark.parametrize("refresh_hz", [60, 144, 240])
def test_the_refresh_rate_is_measured(refresh_hz):
    monitor = Monitor(refresh_hz)
    assert measure_frame_s(monitor.flip, lambda: monitor.now_s, monitor.sleep) == pytest.approx(
        1 / refresh_hz
    )


def test_slow_drawing_is_not_taken_for_vertical_sync():
    monitor = Monitor(None, drawing_s=1 / 60)
    assert measure_frame_s(monitor.flip, lambda: monitor.now_s, monitor.sleep) is None


def test_drawing_that_gets_quicker_by_as_much_as_the_work_is_not_taken_for_vertical_sync():
    monitor, drawings_s = Monitor(None), iter([0.02] * 20 + [0.01] * 100)

    def flip():
        monitor.now_s += next(drawings_s)

    assert measure_frame_s(flip, lambda: monitor.now_s, monitor.sleep) is None


def test_three_frames_stay_three_frames_at_any_phase_of_the_refresh():
    noise = np.random.default_rng(0)
    for onset_s in 1 + np.linspace(0, 1 / 60, 300):
        monitor, pacer, landed_s = Monitor(60), Pacer(1 / 60, is_synced=True), []
        for change_s in (onset_s, onset_s + 3 / 60):
            monitor.now_s = change_s - pacer.lead_s(change_s) + noise.uniform(0, 0.002)
            monitor.flip()
            pacer.landed(change_s, monitor.now_s)
            landed_s.append(monitor.now_s)
        assert (landed_s[1] - landed_s[0]) * 60 == pytest.approx(3)
        assert abs(landed_s[0] - onset_s) < 0.5 / 60 + 0.0031


def test_a_picture_that_stays_until_a_response_has_no_next_change():
    pacer = Pacer(1 / 60, is_synced=True)
    pacer.landed(0.0, 0.003)
    assert pacer.lead_s(math.inf) == 1 / 120


def test_naming_screens_means_separate_windows_and_panels_go_on_the_center_monitor():
    screens = {"left": 2, "center": 3, "right": 4}
    assert DisplayRig(screens=screens).layout == "separate"
    (window,) = arrange(DisplayRig(layout="single", screens=screens), physical_monitors(DESK))
    assert DESK[0].covers(window.rect)


@pytest.mark.parametrize("size_px", [0.01, 1, 2.5, 4, 5, 6, 7, 8, 33.3])
def test_a_picture_of_any_size_can_be_drawn(size_px):
    canvas = pictures.Canvas(64, 36, 70)
    assert pictures.cross(size_px, "red").getbbox()
    assert pictures.shape("ellipse", (size_px, size_px), "red", line_px=3).getbbox()
    assert pictures.shape("rectangle", (size_px, 1), "red", 0.1, 30).getbbox()
    assert pictures.paragraph(canvas, "Word", size_px).width >= 4
    assert forms.form(canvas, "?", forms.numbered_list(canvas, ["a b c"] * 9)).size == (64, 36)
