"""Each method's false findings on real recordings with sham labels, and its power.

Every order of `tests/planted/designs.py` is laid over public EEG and fNIRS recordings, with files,
channels and the markers' pace drawn anew for each try. Then an effect is planted in the same
recordings, and their real tasks are decoded. Name parts to run only those: sham, power, real,
habituation, laminar. `--tries` is of each method and order.
"""

import argparse
from collections import Counter
from functools import partial
from statistics import mean
from typing import Any

import tests_path  # noqa: F401
from scipy import stats

from cueline.analysis import decode, parallel
from cueline.analysis.report.parts import tables_of
from cueline.analysis.significance import ABOVE, ALPHA, UNTESTABLE
from cueline.analysis.wording import percent
from cueline.common import CuelineError
from planted import real_layers, real_trains, sham
from planted.backgrounds import count_claims, data_folder
from planted.designs import ORDERS

DATA = data_folder()
GROUP_SIZE = 7
EFFECTS = dict.fromkeys(sham.METHODS, 0.4) | {"fnirs": 2.0, "effort": 1.0}


def one_try(seed: int, method: str, order: str, effect: float) -> dict[str, Any]:
    try:
        results = sham.decoded(DATA, method, order, seed, effect)
    except CuelineError as error:
        print(f"Refused: {method}, {order}, seed {seed}: {error}", flush=True)
        return {"format": 1, "method": method, "verdict": UNTESTABLE}
    course = tables_of(results.findings.sections).get("time_course")
    return results.values | {"marked": course is not None and bool(course["significant"].any())}


def tries(method: str, order: str, n_tries: int, effect: float = 0.0) -> list[dict[str, Any]]:
    # Each method gets other files, labels and markers, so that their findings are independent.
    first = [*sham.METHODS].index(method) * n_tries
    return parallel.each(one_try, range(first, first + n_tries), "", method, order, effect)


def allowed(n_tried: int) -> int:
    return int(stats.binom.ppf(0.95, n_tried, ALPHA))


def table_row(name: str, cells: list[str]) -> None:
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def sham_labels(n_tries: int) -> None:
    print(f'"{ABOVE}" / tries that could be tested, of {n_tries}. At 5 %, chance allows')
    print(f"{allowed(n_tries)} of {n_tries} in 19 cells of 20.\n")
    table_row("order", [*sham.METHODS, f"groups of {GROUP_SIZE}", "mean accuracy"])
    others = Counter[str]()
    for order in ORDERS:
        cells, groups, accuracies = [], [], []
        for method in sham.METHODS:
            found = tries(method, order, n_tries)
            cells.append(claims([own["verdict"] for own in found]))
            starts = range(0, n_tries - GROUP_SIZE + 1, GROUP_SIZE)
            groups += [sham.group_verdict(found[at : at + GROUP_SIZE]) for at in starts]
            for own in (own for own in found if own["verdict"] != UNTESTABLE):
                others.update(courses=method in ("fbcsp", "fnirs"), marked=own["marked"])
                accuracies += [own["accuracy"]] if "accuracy" in own else []
                gaze = "gaze" in own.get("eyes", {})
                others.update(eyes=gaze, gazed=own.get("gaze_verdict") == ABOVE)
        table_row(order, [*cells, claims(groups), percent(mean(accuracies)) if accuracies else ""])
    print(f"\nTime courses with a window marked: {others['marked']} / {others['courses']}")
    print(f"Gaze said to differ: {others['gazed']} / {others['eyes']}")


def claims(verdicts: list[str]) -> str:
    return f"{verdicts.count(ABOVE)} / {len(verdicts) - verdicts.count(UNTESTABLE)}"


def power(n_tries: int) -> None:
    n_tries //= 2
    print(f'\nWith a planted effect: "{ABOVE}" / tested, of {n_tries} tries.\n')
    table_row("order", [*sham.METHODS])
    for order in ("random", "alternating", "ten random blocks"):
        found = (tries(method, order, n_tries, EFFECTS[method]) for method in sham.METHODS)
        table_row(order, [claims([own["verdict"] for own in each]) for each in found])


def real_tasks(_: int) -> None:
    motor = sorted(DATA.glob("eeg_motor/*/S001/*.edf")), {"fists": "T1", "feet": "T2"}, (1, 2)
    tags = sorted(DATA.glob("eeg_auditory/muse_assr/*.csv")), {"45 Hz": 1, "40 Hz": 2}, (1, 3)
    settings = {"band": (7, 30), "filters": 4, "time_course": False}
    print("\n" + decode("fbcsp", *motor, settings=settings).statement)
    print(decode("frequency-tag", *tags).statement)


def counted(results_of: Any, cases: dict[str, Any], n_tries: int) -> None:
    each_case = [{name: case} for name, case in cases.items()]
    count = partial(count_claims, results_of, n_sets=n_tries, folder=DATA)
    for ((name, n_tested, n_claimed),) in parallel.each(count, each_case, ""):
        table_row(name, [f"{n_claimed} / {n_tested}"])


def habituation(n_tries: int) -> None:
    print('\nhabituation, "declines" / tested: a constant response, then one that fades\n')
    counted(real_trains.train_results, real_trains.SHAM, n_tries)
    counted(real_trains.train_results, real_trains.PLANTED, n_tries // 2)


def laminar(n_tries: int) -> None:
    print("\nlaminar, coupling / tested: none, planted, and none but beyond the test's limits\n")
    counted(real_layers.layers_results, real_layers.SHAM, n_tries)
    counted(real_layers.layers_results, real_layers.PLANTED | real_layers.BEYOND, n_tries // 2)


def main() -> None:
    parts = {"sham": sham_labels, "power": power, "real": real_tasks}
    parts |= {"habituation": habituation, "laminar": laminar}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*parts])
    parser.add_argument("--tries", type=int, default=98)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    with parallel.working(given.jobs, progress=False):
        for name in given.parts:
            parts[name](given.tries)


if __name__ == "__main__":
    main()
