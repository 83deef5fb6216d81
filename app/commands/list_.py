"""`cueline list`: the shipped protocols."""

from .shared.terminal import print_columns


def list_() -> None:
    """List the shipped protocols."""
    from ...protocols import load_protocol, shipped_protocols

    print_columns([(name, load_protocol(name).heading("title")) for name in shipped_protocols()])
