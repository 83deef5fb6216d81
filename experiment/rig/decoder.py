"""The `decoder` section of the rig file."""

from typing import Literal

from pydantic import Field

from ...common.decisions import DEFAULT_NAME
from ...common.validation import Number, Section


class DecoderRig(Section):
    """The LSL stream on which `cueline live` sends its decisions."""

    name: str = Field(default=DEFAULT_NAME, min_length=1, max_length=200)
    """The stream's name, as given to `cueline live --name`."""
    scope: Literal["machine", "network"] = "machine"
    """`network` is needed if the decoder runs on another computer."""
    wait_s: Number = Field(default=5, ge=0.1, le=600)
    """How long a protocol that asks the decoder waits for the stream, before refusing to start."""
