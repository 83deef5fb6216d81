"""`cueline new`: a protocol to edit."""

from typing import Annotated

import typer

from ...common.shell import quoted
from .shared.terminal import note


def new(
    name: Annotated[str, typer.Argument(help="The new protocol's name, or its file.")],
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="PROTOCOL", help="What to copy. By default a small task."),
    ] = None,
) -> None:
    """Start a protocol as a commented copy of another."""
    from ...protocols.language.new_protocol import new_protocol

    path, notes = new_protocol(name, source)
    note(*notes)
    print(f"Wrote {path}. Edit it, then: cueline check {quoted(path)}")
