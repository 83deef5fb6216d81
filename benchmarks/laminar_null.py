"""How often `laminar` claims coupling, in real EEG with none or with some planted."""

import tests_path  # noqa: F401

from planted.backgrounds import count_claims, data_folder
from planted.real_layers import BEYOND, PLANTED, SHAM, layers_results

Row = tuple[str, int, int]
"""The case, how many data sets were tested, and in how many there was a claim."""


def sham_rows(n_sets: int = 200) -> list[Row]:
    return count_claims(layers_results, SHAM, n_sets, data_folder())


def planted_rows(n_sets: int = 50) -> list[Row]:
    return count_claims(layers_results, PLANTED, n_sets, data_folder())


def beyond_rows(n_sets: int = 100) -> list[Row]:
    """With no coupling, but responses that vary too much. These rates are not held to 5 %."""
    return count_claims(layers_results, BEYOND, n_sets, data_folder())


def main() -> None:
    kinds = {"sham": sham_rows, "planted": planted_rows, "beyond the test": beyond_rows}
    for kind, rows_of in kinds.items():
        for case, n_tried, n_claimed in rows_of():
            print(f"{kind}: {case}: {n_claimed} of {n_tried}", flush=True)


if __name__ == "__main__":
    main()
