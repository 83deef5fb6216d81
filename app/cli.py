"""The `cueline` command."""

import io
import os
import sys
from collections.abc import Callable
from importlib import metadata
from typing import Annotated

import typer

from ..common.desktop import has_desktop
from ..common.errors import CuelineError
from ..common.text import printable
from .commands.align import align
from .commands.analyze import analyze
from .commands.check import check
from .commands.corpus.import_ import import_
from .commands.corpus.info import info as corpus_info
from .commands.decode import decode
from .commands.demo import demo
from .commands.export import export
from .commands.hrtf.fetch import fetch
from .commands.hrtf.info import info as hrtf_info
from .commands.hrtf.list import list_sets
from .commands.inspect import inspect
from .commands.list import list_protocols
from .commands.live import live
from .commands.new import new
from .commands.plan import plan
from .commands.preview import preview
from .commands.render import render
from .commands.resume import resume
from .commands.rig.calibrate import calibrate
from .commands.rig.devices import devices
from .commands.rig.init import init
from .commands.rig.selftest import selftest
from .commands.run import run
from .commands.schema import schema
from .commands.simulate import simulate
from .commands.spatialize import spatialize

USER_ERROR = 2

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(demo)
app.command("list")(list_protocols)
for command in (new, schema, check, plan, preview, render, run, resume, spatialize):
    app.command()(command)
for command in (inspect, align, simulate, analyze, decode, live, export):
    app.command()(command)


def _add_group(name: str, about: str, commands: dict[str, Callable[..., None]]) -> None:
    group = typer.Typer(no_args_is_help=True, help=about)
    for word, command in commands.items():
        group.command(word)(command)
    app.add_typer(group, name=name)


_add_group(
    "rig",
    "Set up, calibrate and test this lab's hardware.",
    {"devices": devices, "init": init, "calibrate": calibrate, "selftest": selftest},
)
_add_group(
    "hrtf",
    "List, inspect and download HRTF sets.",
    {"list": list_sets, "info": hrtf_info, "fetch": fetch},
)
_add_group("corpus", "Make corpora of a lab's own clips.", {"import": import_, "info": corpus_info})


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cueline {metadata.version('cueline')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Auditory and audio-visual attention experiments, from one YAML protocol.

    With no command, it opens the operator console.
    """
    if context.invoked_subcommand:
        return
    if not has_desktop("WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        print(context.get_help())
        raise CuelineError("there is no display for the console; name one of the commands above")
    from .console.window import open_console

    raise typer.Exit(open_console())


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe has a legacy code page, which a participant's ID may not fit.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="cueline")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except CuelineError as error:
        print(printable(str(error)), file=sys.stderr)
        sys.exit(USER_ERROR)
    except OSError as error:
        where = printable(f"{error.filename}: ") if error.filename else ""
        print(
            f"{where}{error.strerror or error}; check the path, its rights and the free space",
            file=sys.stderr,
        )
        sys.exit(USER_ERROR)
