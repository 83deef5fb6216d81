"""`cueline schema`: the JSON Schema of protocols or rigs."""

import json
from typing import Annotated

import typer


def schema(
    rig: Annotated[bool, typer.Option("--rig", help="That of a rig file instead.")] = False,
) -> None:
    """Print the JSON Schema of a protocol, with which editors complete and check as you type."""
    from ...experiment.rig.loading import Rig
    from ...protocols.language.schema import plain_schema, protocol_schema

    print(json.dumps(plain_schema(Rig) if rig else protocol_schema(), indent=2))
