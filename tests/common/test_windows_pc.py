"""What only a Windows Python can show: its terminals, launchers, runtime, files and drivers."""

import ctypes
import json
import os
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import psutil
import pytest

from cueline.common.files import move, scratch_folder
from cueline.common.interrupts import CANCELLABLE
from support import only_session, write_protocol, write_rig
from virtual_lab import has_ended, read_tsv, wait_for
from virtual_lab.processes import Process

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs a Windows Python")
under_wine = pytest.mark.skipif(
    sys.platform != "win32" or not hasattr(ctypes.WinDLL("ntdll"), "wine_get_version"),
    reason="only the Wine lab is known to lack the C++ runtime",
)


def start(folder, code):
    """Through the environment's launcher, as on a lab PC."""
    (folder / "program.py").write_text(textwrap.dedent(code), encoding="utf-8")
    env = {"PYTHONPATH": str(Path(__file__).parent.parent), "PYTHONUNBUFFERED": "1"}
    return Process([sys.executable, "program.py"], folder / "log.txt", env, cwd=folder)


def printed(folder, code):
    program = start(folder, code)
    assert program.wait(180) == 0, program.output
    return json.loads(program.output.splitlines()[-1])


def test_nul_is_no_terminal_so_set_up_asks_nothing(cueline, tmp_path):
    with Path(os.devnull).open() as nul:
        assert nul.isatty()
    write_rig(tmp_path, audio="{backend: ptb}")
    done = cueline.run("rig", "init")
    assert (done.returncode, "add --overwrite" in done.stderr) == (2, True), done.stderr
    assert "Change it" not in done.stdout


def test_speech_and_lsl_load_in_a_process_without_qt(tmp_path):
    n_samples, version, has_qt = printed(
        tmp_path,
        """
        import json, sys
        from cueline.common.lsl import import_pylsl
        version = import_pylsl("machine").protocol_version()
        from cueline.stimuli.demo.espeak import Voice, speak
        sound = speak("Good morning", Voice("en-us"), 150)
        print(json.dumps([len(sound), version, "PyQt6.QtCore" in sys.modules]))
        """,
    )
    assert n_samples > 10_000 and version >= 110 and not has_qt


@under_wine
def test_with_no_copy_of_the_runtime_the_real_cure_is_named(tmp_path):
    program = start(
        tmp_path,
        """
        from cueline.common import windows_libraries
        windows_libraries.find_spec = lambda _: None
        from cueline.stimuli.demo.espeak import Voice, speak
        speak("Good morning", Voice("en-us"), 150)
        """,
    )
    assert program.wait(180) == 1
    assert "Microsoft Visual C++ Redistributable" in program.output.splitlines()[-1]


def test_a_move_waits_for_a_scanner_to_let_go(tmp_path):
    with scratch_folder(tmp_path) as scratch:
        (scratch / "clip.wav").write_bytes(b"sound")
        scanner = (scratch / "clip.wav").open("rb")
        with pytest.raises(PermissionError):
            move(scratch / "clip.wav", tmp_path / "clip.wav", patience_s=0)
        threading.Timer(0.5, scanner.close).start()
        move(scratch / "clip.wav", tmp_path / "clip.wav", patience_s=60)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"sound"]


@pytest.mark.parametrize("victim", ["launcher", "python"])
def test_a_child_ends_with_its_parent_whichever_half_of_it_is_killed(tmp_path, victim):
    (tmp_path / "idle.py").write_text(
        "import os, time\nfrom cueline.common.parent import serve\n"
        "serve(lambda parent: (parent.report(os.getpid()), time.sleep(600)), 0.1)"
    )
    program = start(
        tmp_path,
        """
        import os, time
        from cueline.common.child import Child
        say = lambda pid: print(os.getpid(), pid)
        Child("idle", None, say, lambda _: None, {"PYTHONPATH": os.getcwd()})
        time.sleep(600)
        """,
    )
    program.wait_for(lambda: program.output.endswith("\n"), 120)
    python, child = (psutil.Process(int(pid)) for pid in program.output.split())
    (program if victim == "launcher" else python).kill()
    wait_for(lambda: has_ended(child), 60, "the child to end")
    program.end()


def test_closing_the_terminal_stops_a_run_in_good_order(tmp_path):
    write_protocol(tmp_path, "trials: 300\nsteps: {mark: tick, duration: 300 ms}")
    write_rig(tmp_path)
    program = start(
        tmp_path,
        """
        import ctypes, glob, os, sys, threading, time
        from cueline.app.cli import main

        def close_terminal():
            while not any(b'"end"' in open(p, "rb").read() for p in glob.glob("*/*/*/journal*")):
                time.sleep(0.1)
            # Windows calls this on a new thread, and ends the process when it returns.
            ctypes.windll.kernelbase.CtrlRoutine(2)
            os._exit(99)

        threading.Thread(target=close_terminal, daemon=True).start()
        sys.argv[1:] = "run study.yaml --participant=1 --out=. --rig=rig.yaml".split()
        main()
        """,
    )
    assert program.wait(180) == 1, program.output
    assert "stopped by the closing of its terminal" in program.output
    assert 0 < len(read_tsv(only_session(tmp_path) / "trials.tsv")) < 300


@pytest.mark.skipif(sys.prefix == sys.base_prefix, reason="only an environment has a launcher")
def test_a_launcher_that_is_closed_first_stops_python_and_does_not_kill_it(tmp_path):
    program = start(
        tmp_path,
        """
        import threading, time
        from cueline.common.terminal import outliving_launcher
        with outliving_launcher((stop := threading.Event()).set):
            print("running")
            assert stop.wait(120)
        time.sleep(0.5)
        print("cleared up")
        """,
    )
    program.wait_for(lambda: "running" in program.output, 120)
    program.crash()
    wait_for(lambda: "cleared up" in program.output, 60, "Python to clear up")


def test_cancel_reaches_a_command_that_waits_for_a_long_job():
    code = """
        import os, threading
        from concurrent.futures import ThreadPoolExecutor
        from cueline.common.interrupts import listen_for_cancel, result_of
        listen_for_cancel()
        try:
            job = ThreadPoolExecutor().submit(threading.Event().wait)
            print(flush=True)
            result_of(job)
        except KeyboardInterrupt:
            os._exit(7)
        """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", textwrap.dedent(code)]
    with subprocess.Popen(command, env={**os.environ, CANCELLABLE: "1"}, **pipes) as program:
        program.stdout.readline()
        try:
            program.communicate(b"\n", timeout=120)
        finally:
            program.kill()
    assert program.returncode == 7


def test_a_real_terminal_is_known_for_one(tmp_path):
    code = "import sys; from cueline.common.terminal import *; sys.exit(7 * is_terminal(sys.stdin))"
    flags = subprocess.CREATE_NO_WINDOW
    assert subprocess.call([sys.executable, "-c", code], creationflags=flags, timeout=120) == 7


PARALLEL = """
    import ctypes, json, types
    from cueline.common import CuelineError
    from cueline.experiment.devices.markers.output import Marker
    from cueline.experiment.devices.markers.parallel import ParallelOutput
    from cueline.experiment.rig.markers import ParallelRig

    # A card at 0xD050, in a stand-in for the library, which is never loaded.
    registers, written, is_open = {0xD050: 77, 0xD052: 0x20}, [], [False]
    def out(address, value):
        if address in registers:
            registers[address] = value
        written.append((address, value))
    ctypes.windll.inpoutx64 = types.SimpleNamespace(
        Out32=out, Inp32=lambda a: registers.get(a, 255), IsInpOutDriverOpen=lambda: is_open[0]
    )

    def send(port):
        try:
            output = ParallelOutput(ParallelRig(type="parallel", port=port))
        except CuelineError as error:
            return str(error)
        output.submit(Marker(1, 200, 0.0))
        while output.due_s() is not None:
            output.service()
        return [value for address, value in written if address == 0xD050]

    stopped, is_open[0] = send("0xD050"), True
    print(json.dumps([stopped, send("0x378"), send("0xD050"), registers[0xD052]]))
    """


def test_a_parallel_port_gets_its_codes_and_a_wrong_address_is_refused(tmp_path):
    stopped, wrong, codes, control = printed(tmp_path, PARALLEL)
    assert "its driver is not running" in stopped
    assert "no port answers there" in wrong
    assert (codes, control) == ([0, 0, 200, 0], 0)
