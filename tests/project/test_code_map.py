"""The map's recipes for a box, a sound and a decoder, followed in a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "develop" / "code-map.md").read_text("utf-8")
TRIAL = """
import json, sys
import numpy as np
from cueline.analysis import decode
from cueline.experiment.devices.markers.serial import SerialOutput
from cueline.experiment.rig.markers import SerialRig
from planted.eeg import Planted
from support import RATE, db_spl, frequency_hz, rendered

SerialOutput(SerialRig(type="serial", port=sys.argv[1], device="mybox")).close()
audio = rendered("steps: {duration: 1 s, play: {sweep: [500 Hz, 2 kHz], level: 60 dB SPL}}").audio
middle = audio[RATE // 2 - 240 : RATE // 2 + 240, 0]
found = {"hertz": frequency_hz(middle), "level": float(db_spl(audio[1000:-1000, 0]))}
for size_uv in (0, 30):
    eeg = Planted()
    for trial in np.flatnonzero(eeg.labels):
        eeg.data_uv[0, eeg.during(trial, 0.1, 0.3)] += size_uv
    settings = {"repeats": 1, "permutations": 39}
    results = decode("erp", eeg.recording(), {"a": 1, "b": 2}, settings=settings, jobs=1)
    found[f"p{size_uv}"] = results.values["p_value"]
print(json.dumps(found))
"""


def insert(path, before, text):
    source = path.read_text("utf-8")
    assert before in source
    path.write_text(source.replace(before, text + before, 1), "utf-8")


@pytest.mark.slow
def test_the_recipes_give_a_working_box_sound_and_decoder(tmp_path, serial_port):
    copy, project = (
        tmp_path / "cueline",
        tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8")),
    )
    for folder in project["tool"]["setuptools"]["package-dir"].values():
        shutil.copytree(ROOT / folder, copy / folder)
    (copy / "analysis" / "erp").mkdir()
    (copy / "analysis" / "erp" / "__init__.py").touch()
    for name, code in re.findall(r"^```py\n# (\S+)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL):
        if (copy / name).exists():
            insert(copy / name, "SOUNDS: ", f"import numpy as np\n{code}")
            insert(copy / name, '"tone": Tone', '"sweep": Sweep, ')
        else:
            (copy / name).write_text(code, "utf-8")
    methods = copy / "protocols" / "language" / "analyses" / "__init__.py"
    insert(methods, "from .fbcsp", "from .erp import Erp\n")
    insert(methods, '"fbcsp": Fbcsp', '"erp": Erp, ')
    box = re.search(r'`("mybox".*?)`', PAGE)[1]
    insert(copy / "experiment" / "devices" / "markers" / "serial.py", '"biosemi": ', box)
    insert(copy / "experiment" / "rig" / "markers.py", '"biosemi", ', '"mybox", ')

    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT / "tests")))}
    command = [sys.executable, "-P", "-c", TRIAL, serial_port.path]
    done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert (serial_port.baud, serial_port.data) == (57_600, b"\0")
    assert found["hertz"] == pytest.approx(1250, abs=5)
    assert found["level"] == pytest.approx(60, abs=0.05)
    assert found["p30"] == 1 / 40
    assert found["p0"] > 0.05
