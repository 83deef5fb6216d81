"""The ASIO back end, through sounddevice's PortAudio down to a stand-in for the card's driver."""

import json
import textwrap

from virtual_lab.wine_command import OnWindows
from wine_lab.layout import ROOT, on_windows

ASIO = """
    import json, sys, time
    sys.path.append(sys.argv[1])
    import numpy as np
    from cueline.common import CuelineError
    from cueline.experiment.devices.audio.player import Player
    from cueline.experiment.devices.probe.listing import LISTERS
    from cueline.experiment.rig.audio import AudioRig
    from virtual_lab.asio_driver import N_LATENCY, AsioDriver

    driver, found = AsioDriver(), {}
    found["listed"] = [(d.setting, d.n_outputs) for d in LISTERS["asio"]()]
    for name, keys in {"rate": {"rate": 96000}, "channels": {"trigger_channel": 9}}.items():
        try:
            Player(AudioRig(backend="asio", **keys))
        except CuelineError as error:
            found[name] = str(error)
    Player(AudioRig(backend="asio")).card.close()
    found["own buffer"] = driver.n_buffer
    driver.played.clear(), driver.asked_s.clear()

    player = Player(AudioRig(backend="asio", ear_channels=(4, 3), trigger_channel=7, buffer=2048))
    player.warm_up()
    sound = np.random.default_rng(0).uniform(-0.5, 0.5, (24000, 3)).astype(np.float32)
    start = player.earliest() + 96000
    player.write(start, sound)
    lags_s = []
    while player.n_taken < start + 2 * len(sound):
        for position in player.follow():
            asked_s = driver.asked_s[position.n_samples // 2048 - 1]
            lags_s.append(position.time_s - asked_s - 2048 / 48000)
        time.sleep(0.003)
    player.card.close()
    played = np.concatenate(driver.played)
    played[start : start + len(sound), [3, 2, 6]] -= sound
    found |= {"error": abs(played).max(), "set": [driver.rate, driver.n_buffer]}
    found["lag"] = min(lags_s) * 48000 / N_LATENCY
    print(json.dumps(found))
    """


def test_an_asio_driver_is_given_each_sample_on_its_own_output(open_desk, wasapi, tmp_path):
    # PortAudio does not start on a PC with no sound service at all.
    desk = open_desk(wasapi)
    (desk.folder / "play.py").write_text(textwrap.dedent(ASIO), encoding="utf-8")
    command = ["python", "play.py", on_windows(ROOT / "tests")]
    program = OnWindows(desk.pc, command, tmp_path / "log.txt", desk.folder)
    assert program.wait(600) == 0, program.output
    found = json.loads(program.output.splitlines()[-1])
    assert found["listed"] == [["Booth ASIO", 8]]
    assert "does not open at a rate of 96000 Hz" in found["rate"]
    assert "has 8 output channels, but the rig needs 9" in found["channels"]
    assert (found["own buffer"], found["set"]) == (512, [48000, 2048])
    assert found["error"] < 1e-7
    # The driver's latency is counted once.
    assert 0.99 < found["lag"] < 1.5
