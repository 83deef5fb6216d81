"""Where on the head the classes differ, as the table from which a group's maps are made."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats, Labels
from ..findings import Table

NAME = "class_maps"


def differences(values: Floats, labels: Labels, classes: Sequence[str]) -> dict[str, Floats]:
    """Of `values` (trials, channels): the first class less the second, or each less their mean."""
    means = np.array([values[labels == n].mean(axis=0) for n in range(len(classes))])
    if len(classes) == 2:
        return {" − ".join(classes): means[0] - means[1]}
    return {f"{name} − mean": own - means.mean(0) for name, own in zip(classes, means, strict=True)}


def map_rows(
    maps: Mapping[str, Floats], unit: str, names: Sequence[str], places: Floats
) -> pd.DataFrame:
    """`places` has each electrode's direction (x, y, z), or an fNIRS channel's place in a plane."""
    x, y, z = np.pad(places, ((0, 0), (0, 3 - places.shape[1])), constant_values=np.nan).T
    where = {"x": x, "y": y, "z": z}
    return pd.concat(
        pd.DataFrame({"map": title, "channel": names, "value": own, "unit": unit, **where})
        for title, own in maps.items()
    )


def map_table(*rows: pd.DataFrame) -> Table:
    caption = "Each channel's value in the headline window, for a group's maps."
    return Table(NAME, caption, pd.concat(rows, ignore_index=True), shown=False)
