"""Training a decoder on a simulated file, and running with its feedback, as a user would."""

import uuid

from cueline.sessions import read_session
from support import only_session, write_rig

PROTOCOL = "attention-feedback"
PATIENCE_S = 180


def _set(values):
    return [f"--set={value}" for value in values]


def _do(cueline, *arguments, **options):
    done = cueline.run(*arguments, **options)
    assert done.returncode == 0, done.stderr


def train(cueline, folder, parameters, head, settings=()):
    """Returns the model file. `head` holds the options of `cueline simulate`."""
    out, model = folder / "training", folder / "model.json"
    _do(cueline, "run", PROTOCOL, "--participant=P01", *_set(parameters), "--dry", "--out", out)
    session = only_session(out)
    _do(cueline, "simulate", session, *head, "--out", session / "eeg.vhdr")
    _do(
        cueline, "analyze", session, *_set(settings), "--out", out / "report", "--save-model", model
    )
    return model


def feedback_run(cueline, folder, model, parameters, head, devices=(), env=None):
    """Returns the session. Its trials have another order than those of the training."""
    name, out = f"x{uuid.uuid4().hex}", folder / "feedback"
    plan = [PROTOCOL, "--participant=P01", *_set(["mode=feedback", *parameters])]
    streams = [f"--stream={name}-eeg", f"--markers={name}-markers"]
    amplifier = cueline.start("simulate", *plan, *head, *streams)
    amplifier.wait_for(lambda: "Streaming" in amplifier.output, PATIENCE_S)
    live = cueline.start("live", model, *streams, f"--name={name}")
    live.wait_for(lambda: "Deciding" in live.output, PATIENCE_S)
    markers = [f"{{type: lsl, name: {name}-markers, wait_s: 60}}"]
    rig = write_rig(folder, *devices, markers=markers)
    rig.write_text(rig.read_text("utf-8") + f"decoder: {{name: {name}, wait_s: 60}}\n", "utf-8")
    options = ["--session=2", "--simulate", "--rig", rig, "--out", out]
    _do(cueline, "run", *plan, *options, env=env, timeout=3600)
    live.end()
    amplifier.end()
    return read_session(only_session(out))
