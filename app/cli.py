"""The `cueline` command."""

import io
import os
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from ..common.desktop import has_desktop
from ..common.errors import CuelineError
from ..common.interrupts import listen_for_cancel
from ..common.patterns import with_home
from ..common.text import printable

USER_ERROR = 2


def _with_commands(group: typer.Typer, package: str, names: str) -> typer.Typer:
    """Each command is the function of its name, in the module of its name."""
    for name in names.split():
        module = import_module(f"{package}.{name}", __package__)
        group.command(name.rstrip("_"))(getattr(module, name))
    return group


app = _with_commands(
    typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None),
    ".commands",
    "demo list_ new schema check plan preview render run resume spatialize inspect align simulate "
    "analyze decode live export",
)
for word, about, names in (
    (
        "rig",
        "Set up, calibrate and test this lab's hardware.",
        "devices init buttons calibrate selftest",
    ),
    ("hrtf", "List, inspect and download HRTF sets.", "list_ info fetch"),
    ("corpus", "Make corpora of a lab's own clips.", "import_ info"),
):
    group = typer.Typer(name=word, help=about, no_args_is_help=True)
    app.add_typer(_with_commands(group, f".commands.{word}", names))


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
    listen_for_cancel()
    try:
        # On Windows Typer would otherwise read every word as a pattern, and fill in variables.
        app([with_home(word) for word in sys.argv[1:]], "cueline", windows_expand_args=False)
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
