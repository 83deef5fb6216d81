"""What went or changed between a frozen description and the present one. Additions pass."""

import math

REQUIRED = "(required)"
"""The key of a list of names that a caller must give. It is the one thing that may not grow."""


def breaks(frozen, now, where="", tolerance=0.0):
    """A sentence for each break.

    A mapping may gain keys. A list of names may gain names, but keeps its order. Any other list
    keeps its length. A frozen None may become anything, and a float may move by `tolerance`.
    """
    return list(_breaks(frozen, now, where, tolerance))


def _breaks(frozen, now, where, tolerance):
    if isinstance(frozen, dict) and isinstance(now, dict):
        for name in now.get(REQUIRED, ()):
            if name not in frozen.get(REQUIRED, ()):
                yield f"{_inside(where, name)} is now required"
        for key, value in frozen.items():
            if key == REQUIRED:
                continue
            if key in now:
                yield from _breaks(value, now[key], _inside(where, key), tolerance)
            else:
                yield f"{_inside(where, key)} is gone"
    elif _is_names(frozen) and _is_names(now):
        yield from (f"{_inside(where, name)} is gone" for name in frozen if name not in now)
        if [name for name in frozen if name in now] != [name for name in now if name in frozen]:
            yield f"{where} were in the order {frozen}, and are in the order {now}"
    elif isinstance(frozen, list) and isinstance(now, list) and len(frozen) == len(now):
        for index, (old, new) in enumerate(zip(frozen, now, strict=True)):
            yield from _breaks(old, new, _inside(where, index), tolerance)
    elif frozen is not None and not _is_same(frozen, now, tolerance):
        yield f"{where} was {frozen!r}, and is {now!r}"


def _inside(where, key):
    return f"{where} > {key}" if where else str(key)


def _is_names(value):
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _is_same(old, new, tolerance):
    if isinstance(old, float) and isinstance(new, (int, float)):
        are_undefined = math.isnan(old) and math.isnan(new)
        return are_undefined or math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance)
    return old == new


def assert_kept(frozen, now, where="", tolerance=0.0):
    assert frozen, f"nothing is frozen for {where}"
    found = breaks(frozen, now, where, tolerance)
    assert not found, "\n".join(["this breaks a promise of the release:", *found])
