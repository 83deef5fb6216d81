"""JSON Schemas, with which an editor completes and checks a file as it is typed."""

import re
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from ...common.validation import Section
from .analyses import METHODS
from .document import Document

Schema = dict[str, Any]

_VARYING = {"$ref": "#/$defs/Varying"}
_VARYING_DEFINITION = {
    "description": "A value that varies: `$name`, a `by` table, or `between`. Or left empty.",
    "anyOf": [
        {"type": "null"},
        {"type": "string", "pattern": r"\$\{?[^0-9\s$]"},
        {
            "type": "object",
            "required": ["by"],
            "properties": {
                "by": {
                    "description": "The variable, or variables, whose value picks an entry.",
                    "type": ["string", "array"],
                },
                "otherwise": {"description": "The entry for any other value."},
            },
        },
        {
            "type": "object",
            "required": ["between"],
            "additionalProperties": False,
            "properties": {
                "between": {
                    "description": "The two ends of a uniform draw.",
                    "type": ["array", "string"],
                }
            },
        },
    ],
}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Schema:
        """A default in a base unit, such as 0.005 for 5 ms, is not what an author would write."""
        inner, default = self.generate_inner(schema["schema"]), schema.get("default")
        is_plain = isinstance(default, (bool, int, str)) and default != ""
        return inner | {"default": default} if is_plain else inner

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def tagged_union_schema(self, schema: Any) -> Schema:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value


def plain_schema(model: type[Section]) -> Schema:
    """Of a file in which nothing varies."""
    schema = model.model_json_schema(schema_generator=_Generator)
    for section in (schema, *schema.get("$defs", {}).values()):
        for described in (section, *section.get("properties", {}).values()):
            if "description" in described:
                described["description"] = re.sub(r"\s+", " ", described["description"])
    return {"$schema": _Generator.schema_dialect, **schema}


def protocol_schema() -> Schema:
    schema = plain_schema(Document)
    for method in METHODS.values():
        own = plain_schema(method)
        schema["$defs"] |= own.pop("$defs", {})
        schema["$defs"][method.__name__] = {k: v for k, v in own.items() if k != "$schema"}
    for section in (schema, *schema["$defs"].values()):
        section["properties"] = {key: _open(value) for key, value in section["properties"].items()}
    schema["properties"]["parameters"]["anyOf"][0]["additionalProperties"] = {
        "if": {"type": "object", "anyOf": [{"required": [key]} for key in ("value", "about")]},
        "then": {"$ref": "#/$defs/Parameter"},
    }
    schema["properties"]["analysis"]["anyOf"][0]["allOf"] = [
        {
            "if": {"required": ["method"], "properties": {"method": {"const": name}}},
            "then": {"$ref": f"#/$defs/{method.__name__}"},
        }
        for name, method in METHODS.items()
    ]
    schema["$defs"]["Varying"] = _VARYING_DEFINITION
    return schema | {"title": "Cueline protocol"}


def _open(value: Schema) -> Schema:
    """The same, but with a varying value allowed in it and in each of its entries."""
    notes = {key: value[key] for key in ("description", "default") if key in value}
    return notes | {
        "anyOf": [_open_entries({k: v for k, v in value.items() if k not in notes}), _VARYING]
    }


def _open_entries(value: Schema) -> Schema:
    value = dict(value)
    for key in ("items", "additionalProperties"):
        if isinstance(value.get(key), dict):
            value[key] = _open(value[key])
    if "prefixItems" in value:
        value["prefixItems"] = [_open(item) for item in value["prefixItems"]]
    if "anyOf" in value:
        value["anyOf"] = [_open_entries(option) for option in value["anyOf"]]
    return value
