"""What each type of journal record must hold for its readers. Further keys and types are free."""

from collections.abc import Callable
from typing import Any

Record = dict[str, Any]
Check = Callable[[Any], bool]

# The bound on any number: centuries in seconds, and more events than any run has.
_LIMIT = 10**10


def _whole(value: Any) -> bool:
    return type(value) is int and abs(value) < _LIMIT


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LIMIT


def _measure(value: Any) -> bool:
    """A number, or NaN or infinity: for values that no reader computes with."""
    return type(value) is float or _number(value)


def _text(value: Any) -> bool:
    return type(value) is str


def _flag(value: Any) -> bool:
    return type(value) is bool


def _code(value: Any) -> bool:
    return type(value) is int and 0 <= value <= 255


def _cell(value: Any) -> bool:
    return abs(value) < 1e300 if type(value) is int else not isinstance(value, (list, dict))


def _cells(value: Any) -> bool:
    return type(value) is dict and all(map(_cell, value.values()))


def _result(name: str, value: Any) -> bool:
    if name == "correct" or name.endswith("_correct"):
        return _flag(value)
    if name.endswith("_hit"):
        return value is None or _flag(value)
    return not name.endswith(("_rt", "_probability", "_stamp")) or value is None or _number(value)


def _results(value: Any) -> bool:
    return _cells(value) and all(_result(name, result) for name, result in value.items())


def _list_of(check: Check) -> Check:
    return lambda value: type(value) is list and all(map(check, value))


def _or_none(check: Check) -> Check:
    return lambda value: value is None or check(value)


_REQUIRED: dict[str, dict[str, Check]] = {
    "sitting": {"sitting": _whole, "time": _number},
    "begin": {"part": _text, "time": _number, "variables": _cells},
    "event": {"id": _whole, "part": _text, "name": _text, "time": _number, "planned": _number},
    "marker": {"event": _whole, "delay": _number},
    "picture": {"event": _whole, "delay": _number},
    "threshold": {"block": _whole, "unit": _text, "level": _or_none(_number)},
    "note": {"time": _number, "text": _text},
    "press": {"time": _number, "device": _text, "button": _text, "down": _flag},
    "doubt": {"time": _number, "part": _text, "trial": _whole, "offer": _whole, "note": _text},
    "device": {"time": _number, "device": _text, "state": _text, "note": _text},
    "repeat": {"time": _number, "trial": _whole, "parts": _list_of(_text)},
    "end": {"part": _text, "time": _number, "results": _results},
}
_IN_ANY: dict[str, Check] = {"part": _or_none(_text), "time": _or_none(_number)}
_OPTIONAL: dict[str, dict[str, Check]] = {
    "begin": {"block": _or_none(_whole), "trial": _or_none(_whole)},
    "event": {
        "code": _or_none(_code),
        "duration": _or_none(_number),
        "variables": _cells,
        "question": _or_none(_text),
        "response": _cell,
        "rt": _or_none(_number),
        "closes": _list_of(_whole),
    },
    "marker": {"output": _text, "queued": _number},
    "picture": {"output": _text, "uncertainty": _number},
    "threshold": {"sound": _text, "ear": _text, "duration_s": _number, "store": _flag},
    "note": {"trial": _or_none(_whole), "id": _text},
    "press": {"key": _or_none(_text), "x": _number, "y": _number},
    "recording": {"stream": _or_none(_text), "state": _text, "note": _text},
    "decoder": {"note": _text},
    "end": {
        "dropped_frames": _or_none(_number),
        "underruns": _or_none(_number),
        "late_markers": _or_none(_number),
        "late_starts": _or_none(_number),
        "gap": _or_none(_measure),
        "load": _or_none(_measure),
    },
}
_CHECKS = {
    kind: _IN_ANY | _OPTIONAL.get(kind, {}) | _REQUIRED.get(kind, {})
    for kind in (*_REQUIRED, *_OPTIONAL)
}


def fault_in(record: Record) -> str | None:
    """What is wrong with a record that was read from JSON, if anything."""
    if not _text(kind := record.get("type")):
        return 'the record has no "type"'
    needed = [*_REQUIRED.get(str(kind), ())]
    if kind == "threshold" and "sound" in record:
        needed.append("ear")
    for key in needed:
        if key not in record:
            return f'"{key}" is missing'
    for key, check in _CHECKS.get(str(kind), _IN_ANY).items():
        if key in record and not check(record[key]):
            return f'"{key}" cannot be {record[key]!a:.60}'
    return None
