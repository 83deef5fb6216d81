"""How often `habituation` claims a decline, in real EEG with a constant or a fading response."""

import tests_path  # noqa: F401

from planted.backgrounds import count_claims, data_folder
from planted.real_trains import PLANTED, SHAM, train_results

Row = tuple[str, int, int]
"""The case, how many data sets were tested, and in how many there was a claim."""


def sham_rows(n_sets: int = 100) -> list[Row]:
    return count_claims(train_results, SHAM, n_sets, data_folder())


def planted_rows(n_sets: int = 50) -> list[Row]:
    return count_claims(train_results, PLANTED, n_sets, data_folder())


def main() -> None:
    kinds = {"sham": sham_rows, "planted": planted_rows}
    for kind, rows_of in kinds.items():
        for case, n_tried, n_claimed in rows_of():
            print(f"{kind}: {case}: {n_claimed} of {n_tried}", flush=True)


if __name__ == "__main__":
    main()
