"""Describing the commands, the public Python names, and the keys of protocols and rigs."""

import ast
import dataclasses
import enum
import inspect
import json
import re
import textwrap
import typing
from contextlib import suppress
from importlib import import_module
from inspect import Parameter
from pathlib import PurePath

import typer

from .comparing import REQUIRED

# What scikit-learn and pydantic add to a class is theirs to change, apart from these methods.
_INHERITED = ("fit_transform", "score", "get_params")
_OF_LIBRARIES = re.compile(r"_.*|model_config|set_\w+_request")
# The version of a file's format may rise, so its default is not held.
_VERSION = "format"


def describe_commands(app):
    """Each command with its arguments and flags. Hidden flags are no part of the promise."""
    return dict(_commands("cueline", typer.main.get_command(app)))


def _commands(name, command):
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    described, n_arguments = {REQUIRED: []}, 0
    for parameter in (p for p in command.params if not p.hidden):
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            n_arguments += 1
            spellings = [f"argument {n_arguments}"]
        facts = _value_facts(hints[parameter.name])
        if parameter.required:
            described[REQUIRED].append(spellings[0])
        else:
            facts["default"] = _literal(parameter.default)
        for spelling in spellings:
            described[spelling] = facts | {"negates": spelling in parameter.secondary_opts}
    yield name, described
    for word, below in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", below)


def _value_facts(hint):
    """From the annotation, as Typer's own objects for types differ between its versions."""
    if type(None) in typing.get_args(hint):
        (hint,) = (option for option in typing.get_args(hint) if option is not type(None))
    if typing.get_origin(hint) is list:
        return _value_facts(*typing.get_args(hint)) | {"multiple": True}
    if typing.get_origin(hint) is typing.Literal:
        return {"type": "str", "multiple": False, "choices": sorted(typing.get_args(hint))}
    if issubclass(hint, enum.Enum):
        return {"type": "str", "multiple": False, "choices": sorted(one.value for one in hint)}
    return {"type": hint.__name__, "multiple": False}


def _literal(value):
    """A default as text. That of an object would name an internal class, so it is not held."""

    def plain(item):
        if isinstance(item, PurePath):
            return item.as_posix()
        if isinstance(item, enum.Enum):
            return item.value
        raise TypeError

    with suppress(TypeError):
        return json.dumps(value, default=plain, ensure_ascii=False)
    return None


def names_in_manual(text):
    """The public names of each module, from the tables of docs/reference/python.md."""
    rows = re.findall(r"^\| `(cueline[\w.]*)` \|([^|]*)\|", text, re.MULTILINE)
    return {module: re.findall(r"`(\w+)`", names) for module, names in rows}


def describe_names(names):
    """Those of each module's `names` that exist."""
    described = {}
    for module_name, wanted in names.items():
        with suppress(ModuleNotFoundError):
            module = import_module(module_name)
            found = (name for name in wanted if hasattr(module, name))
            described[module_name] = {name: describe(getattr(module, name)) for name in found}
    return described


def describe(thing):
    """A function's parameters, or a class's parameters and public members."""
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing)}
    package = thing.__module__.partition(".")[0]
    own = [base for base in thing.__mro__ if base.__module__.partition(".")[0] == package]
    attributes = {name for base in own for name in _attributes(base)}
    if dataclasses.is_dataclass(thing):
        attributes |= {field.name for field in dataclasses.fields(thing)}
    attributes |= {*getattr(thing, "model_fields", ())}
    attributes |= {name for name in _INHERITED if hasattr(thing, name)}
    members = {
        name: _member(thing, name, own)
        for name in sorted(attributes)
        if not _OF_LIBRARIES.fullmatch(name)
    }
    return {"parameters": _parameters(thing), "members": members}


def _attributes(cls):
    """The names in its body, and those that its methods assign to `self`."""
    yield from vars(cls)
    for method in filter(inspect.isfunction, vars(cls).values()):
        with suppress(OSError):  # A dataclass's own methods have no source.
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(method)))):
                match node:
                    case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                        yield node.attr


def _member(cls, name, own):
    raw = next((vars(base)[name] for base in own if name in vars(base)), None)
    if isinstance(raw, (classmethod, staticmethod)):
        return {"parameters": _parameters(getattr(cls, name))}
    is_field = name in getattr(cls, "__dataclass_fields__", ())
    if inspect.isfunction(raw) and not is_field:
        return {"parameters": _parameters(raw.__get__(object()))}
    return None if name in _INHERITED else "attribute"


def _signature(function):
    """That of a pydantic model depends on whether it has been used yet."""
    if not hasattr(function, "model_fields"):
        return inspect.signature(function).parameters.values()
    return [
        Parameter(
            name, Parameter.KEYWORD_ONLY, default=Parameter.empty if f.is_required() else f.default
        )
        for name, f in function.model_fields.items()
    ]


def _parameters(function):
    described = {REQUIRED: []}
    for position, parameter in enumerate(_signature(function)):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            described["*" if parameter.kind is parameter.VAR_POSITIONAL else "**"] = {}
            continue
        facts = described[parameter.name] = {}
        if parameter.kind is not parameter.KEYWORD_ONLY:
            facts["position"] = position
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            facts["keyword"] = True
        if parameter.default is parameter.empty:
            described[REQUIRED].append(parameter.name)
        elif parameter.name != _VERSION:
            facts["default"] = _literal(parameter.default)
    return described


def describe_schema(schema):
    """Each key of a JSON Schema by its path, with the words that it takes and its default.

    A schema's definitions are named after internal classes, so paths stand for them. A step may
    stand in many places, and its keys are listed only below `steps`.
    """
    described, queue = {}, [("", schema)]
    for path, node in queue:
        options = [*_options(node, schema)]
        if path:
            facts = described.setdefault(path, {})
            for fact, values in _key_facts(options if path != _VERSION else []).items():
                facts[fact] = sorted({*facts.get(fact, ()), *values})
        mappings = [*{id(option): option for option in options if "properties" in option}.values()]
        for mapping in mappings:
            keys = mapping["properties"]
            if "play" in keys and path != "steps":
                continue
            kind = f"({_kind(mapping, mappings, schema)})" if len(mappings) > 1 else ""
            described.setdefault(path + kind or "(top)", {})[REQUIRED] = mapping.get("required", [])
            queue += [(f"{path}{kind}.{key}".lstrip("."), value) for key, value in keys.items()]
    return described


def _options(node, schema):
    """The node, and all that may stand in its place or be an entry of it."""
    if "$ref" in node:
        yield from _options(schema["$defs"][node["$ref"].rpartition("/")[2]], schema)
    # Nearly any value may vary, by the same few keys. The stored protocols use those.
    if any("by" in option.get("properties", ()) for option in node.get("anyOf", ())):
        return
    yield node
    below = [node.get(key) for key in ("items", "additionalProperties", "then")]
    for key in ("anyOf", "oneOf", "allOf", "prefixItems"):
        below += node.get(key, [])
    for child in below:
        if isinstance(child, dict):
            yield from _options(child, schema)


def _words(options):
    return [
        w for o in options for w in (*o.get("enum", ()), *([o["const"]] if "const" in o else ()))
    ]


def _key_facts(options):
    facts = {
        "takes": [option["x-kind"] for option in options if "x-kind" in option],
        "choices": [str(word) for word in _words(options)],
        "default": [_literal(option["default"]) for option in options if "default" in option],
    }
    return {fact: values for fact, values in facts.items() if values}


def _kind(mapping, alternatives, schema):
    """What tells it from its alternatives: its method or type, or a key that it alone needs."""
    keys = mapping["properties"]
    words = [w for key in ("method", "type") for w in _words(_options(keys.get(key, {}), schema))]
    others = {key for one in alternatives if one is not mapping for key in one.get("required", ())}
    return " ".join(words or sorted({*mapping.get("required", ())} - others))
