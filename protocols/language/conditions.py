"""`when` and `unless`, which blocks, steps, pictures and sounds share."""

from typing import Annotated, Any

from ...common.validation import Section
from .fields import read_as


def _condition(value: object) -> Any:
    if not isinstance(value, (bool, dict)):
        raise ValueError(f'"{value}" must be true, false, or a test such as {{condition: TM}}')
    return value


Condition = Annotated[Any, *read_as(_condition, "condition", ["boolean", "object"])]


class Conditional(Section):
    when: Condition = None
    """Use this only if every named variable has the value given, or one of a list of values:
    `{condition: TM}`. A parameter that is true or false also works: `$practice`."""
    unless: Condition = None
    """Leave this out if the test holds. Written like `when`."""
