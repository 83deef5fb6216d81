"""Freezes the Cueline that is importable, into a new folder beside this file.

    cd tests && python -m release.freeze NAME

It needs Linux with `unshare` and `ip`, and some minutes. It works in namespaces of its own, in
/srv/lab on a host called `lab` with no network, so that no file names this computer and none has
to be edited afterwards.
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import cueline.app.cli
from cueline.analysis.live import load_model, replay
from cueline.experiment import load_rig
from cueline.protocols import shipped_protocols
from virtual_lab import isolate

from . import digests, interface, outputs
from .command import run
from .lab import fill

HERE = Path(__file__).resolve().parent
SOURCE = Path(cueline.app.cli.__file__).resolve().parents[1]
LAB, HOST = Path("/srv/lab"), "lab"
ARCHIVE = "saved-results.tar.xz"

# Each makes a whole run short, so that every block of it is heard.
_SHORTENED = {
    "attention-feedback": {"trials": "2", "mode": "feedback"},
    "click-train": {"clicks": "3", "polarity": "rarefaction", "ear": "left"},
    "dichotic-tones": {"bursts": "10", "gap": "[50 ms, 100 ms]"},
    "eog-calibration": {"interval": "1 s", "hold": "0.5 s"},
    "habituation-levels": {"tones": "2"},
    "habituation-soft-loud": {"tones": "2", "rest": "1 s"},
    "hearing-thresholds": {"most_trials": "3"},
}


def main(name):
    target = HERE / name
    if target.exists():
        sys.exit(f"{target} exists already, and a frozen release is never made again")
    if socket.gethostname() != HOST:
        prepare = f'hostname {HOST} && ip link set lo up && mount -t tmpfs lab /srv && exec "$@"'
        unshare = "unshare", "--map-root-user", "--uts", "--mount", "--net", "sh", "-c", prepare
        again = sys.executable, "-m", __spec__.name, name, socket.gethostname()
        sys.exit(subprocess.call([*unshare, "sh", *again]))
    print(f"Freezing the Cueline in {SOURCE}", flush=True)
    isolate(Path("/srv/cache"))
    # A shell's background job ignores Ctrl+C, and the run that is to be stopped would too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    fill(LAB)
    shutil.copytree(LAB, target / "lab")
    describe(target)
    refuse_traces(target, [SOURCE, HERE, Path.home(), sys.prefix, f">{sys.argv[2]}<"])


def describe(frozen):
    lab, saved = frozen / "lab", frozen / ARCHIVE
    _write(frozen / "interface.json", _interface(lab))
    _write(frozen / "protocols.json", _protocols(lab))
    commands = {name: _in_copy(lab, make) for name, make in outputs.COMMAND_OUTPUTS.items()}
    _write(frozen / "outputs.json", {"commands": commands} | _in_copy(lab, _methods, saved))
    _write(frozen / "readings.json", _readings(lab))


def _in_copy(lab, make, *more):
    with tempfile.TemporaryDirectory(dir=LAB.parent) as folder:
        return make(shutil.copytree(lab, Path(folder, "lab")), *more)


def _write(path, content):
    path.write_text(_json(content) + "\n", encoding="utf-8")


def _json(value, indent=""):
    """A line for each short entry, so that the file can be read and searched."""
    line = json.dumps(value, ensure_ascii=False)
    if len(line) <= 120 or not isinstance(value, dict):
        return line
    entries = (f"{indent} {_json(key)}: {_json(item, indent + ' ')}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def _interface(lab):
    (page,) = SOURCE.glob("docs/**/python.md")
    manual = page.read_text(encoding="utf-8")
    return {
        "commands": interface.describe_commands(cueline.app.cli.app),
        "names": interface.describe_names(interface.names_in_manual(manual)),
        "protocol keys": interface.describe_schema(json.loads(run(lab, "schema"))),
        "rig keys": interface.describe_schema(json.loads(run(lab, "schema", "--rig"))),
    }


def _protocols(lab):
    """The whole plan of each for one seed, and for three the plan and sound of a part."""
    described = {}
    for name in (*shipped_protocols(), "starter"):
        path, whole = lab / "protocols" / f"{name}.yaml", {"participant": "P01"}
        parts = [
            {
                "request": request,
                "plan": digests.digest_plan(path, request),
                "sound": digests.digest_sound(*digests.render(lab, path, request)),
            }
            for request in _requests(name)
        ]
        described[name] = {
            "is_shipped": name != "starter",
            "whole": {"request": whole, "plan": digests.digest_plan(path, whole)},
            "parts": {part["request"]["participant"]: part for part in parts},
        }
    return described


def _requests(name):
    shortened = {"overrides": _SHORTENED[name]} if name in _SHORTENED else {"trials": 3}
    # One of its trials lasts many minutes.
    start = shortened | {"trials": 1} if name == "dichotic-tones" else {"trials": 2}
    return [
        {"participant": "P01"} | start,
        {"participant": "P02", "seed": 7} | shortened,
        {"participant": "P03", "seed": 123456789} | start,
    ]


def _methods(lab, archive):
    """Four participants by each method. The archive has their results, without the pictures."""
    described = {"methods": {}, "groups": {}}
    for method in sorted(path.stem for path in lab.glob("methods/*.yaml")):
        print(f"Analysing by {method}", flush=True)
        for number in (4, 3, 2, 1):
            results = outputs.analyse_method(lab, method, number)
            results.save(lab / "saved" / method / f"P0{number}")
        group = outputs.summarise_saved(lab / "saved" / method)
        headline = {key: group.values[key] for key in ("mean", "p_value", "n_trials")}
        described["methods"][method] = outputs.describe_results(results)
        described["groups"][method] = {"headline": headline} | outputs.describe_results(group)
    _pack(lab / "saved", archive)
    return described


def _pack(folder, archive):
    """With no owner, and with the files of one name side by side, where they compress best."""
    paths = [*folder.rglob("*.json"), *folder.rglob("*.tsv")]
    with tarfile.open(archive, "w:xz") as saved:
        for path in sorted(paths, key=lambda path: (path.name, path)):
            member = tarfile.TarInfo(path.relative_to(folder).as_posix())
            member.size = path.stat().st_size
            with path.open("rb") as file:
                saved.addfile(member, file)


def _readings(lab):
    """What the release itself made of its stored files."""
    verdicts = replay(load_model(lab / "model.json"), lab / outputs.FINISHED / "recording-1.xdf", 1)
    own = {}
    for name, rig in (("medley", "booth"), ("talkers", "rig")):
        made = digests.render(lab, f"{name}.yaml", {"participant": "P01"}, f"--rig={rig}.yaml")
        own[name] = {"rig": f"{rig}.yaml", "sound": digests.digest_sound(*made)}
    return {
        "rigs": {name: load_rig(lab / name).as_dict() for name in ("rig.yaml", "booth.yaml")},
        "verdicts": [[v.time_s, v.probabilities and [*v.probabilities]] for v in verdicts],
        "own protocols": own,
    }


def refuse_traces(folder, traces):
    contents = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    with tarfile.open(folder / ARCHIVE) as saved:
        contents |= {member.name: saved.extractfile(member).read() for member in saved}
    found = [
        f"{name} names {trace}"
        for name, content in contents.items()
        for trace in traces
        if os.fsencode(trace) in content
    ]
    if found:
        sys.exit("\n".join([*found, f"Do not commit {folder}"]))


if __name__ == "__main__":
    main(sys.argv[1])
