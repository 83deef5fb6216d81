"""`cueline hrtf fetch`: downloading a CIPIC subject."""

from typing import Annotated

import typer

from ..shared.terminal import print_columns


def fetch(
    name: Annotated[str, typer.Argument(metavar="SET", help="A CIPIC subject, as cipic:003.")],
    force: Annotated[bool, typer.Option("--force", help="Download it even if it is here.")] = False,
) -> None:
    """Download a CIPIC subject into your data folder, and check it."""
    from ....hrtf.cipic import CITATION, LICENCE
    from ....hrtf.fetch import fetch_hrtf

    path, is_new = fetch_hrtf(name, force=force)
    print(f"{'Downloaded and checked' if is_new else 'Already here, and checked'}: {path}")
    print_columns([("licence", LICENCE), ("citation", CITATION)])
