"""Do the intervals hold the truth where flasks differ, and are groups told apart as often as they should be?

    python3 variation.py BINARY [--repeats N] [WORD...]

Each experiment comes from flasks.py with its own seed, and is fitted with default settings. Words choose the rows
whose titles have them. Prints Markdown tables, and exits 1 if a figure misses its bound. Needs only Python 3.
"""

import json
import math
import random
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean, median

from command_line import chosen_rows
from coverage import ACCEPTED, Row, holds, run
from flasks import HALDANE, MIXTURE, PH2MO, Values

KINDS = {kind.model: kind for kind in (HALDANE, MIXTURE, PH2MO)}
# Identical flasks may cost so many per cent of width in the median experiment, against a fit that knows them to be so.
WIDER_BY = 15


@dataclass(frozen=True)
class Scatter:
    model: str
    flasks: int
    spreads: Values
    repeats: int = 500

    def __str__(self) -> str:
        spreads = ", ".join(f"{name} {100 * sd:.0f} %" for name, sd in self.spreads.items() if sd)
        return f"{self.model} | {self.flasks} | {spreads or 'none'}"


@dataclass(frozen=True)
class Comparison:
    """`finding` must be made in a share of the experiments within `bounds`; "any" is any difference at all."""

    title: str
    groups: dict[str, Values]
    flasks: int
    finding: str
    bounds: tuple[float, float]
    repeats: int = 300


SCATTERS = [
    *(Scatter("haldane", flasks, {"mu_max": sd, "Y": sd}) for sd in (0, 0.02, 0.06, 0.15) for flasks in (5, 10, 18)),
    Scatter("haldane", 10, {"KI": 0.15}),
    # Ks is held little more often than the bound asks, so it takes more experiments to tell.
    Scatter("haldane", 18, {"mu_max": 0.03, "Ks": 0.2}, repeats=1500),
    *(Scatter("mixture", flasks, {"k1": sd, "k2": sd}) for sd, flasks in ((0, 10), (0.02, 18), (0.06, 10), (0.15, 5))),
    *(Scatter("ph2mo", flasks, {"a": sd}) for sd, flasks in ((0, 5), (0.02, 10), (0.06, 5), (0.15, 5))),
]
COMPARED_SPREADS = {"mu_max": 0.06, "Y": 0.05}
COMPARISONS = [
    Comparison("Two identical groups of 5", {"A": {}, "B": {}}, 5, "any", (0, 7)),
    Comparison("Two identical groups of 15", {"A": {}, "B": {}}, 15, "any", (0, 7)),
    Comparison("Three identical groups of 5", {"A": {}, "B": {}, "C": {}}, 5, "any", (0, 7)),
    Comparison("KI 1.6 times the other's, groups of 15", {"A": {}, "B": {"KI": 1.6}}, 15, "KI", (80, 100)),
]


def results(binary: Path, table: str, studies: list[str], *command: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder, found = Path(name), []
        (folder / "samples.csv").write_text(table)
        for study in studies:
            (folder / "study.toml").write_text(study)
            found.append(json.loads(run(binary, folder, *command, "study.toml", "--json")))
    return found


def fitted(binary: Path, scatter: Scatter, seed: int) -> list[list[Row]]:
    """The default fit's constants; for identical flasks, then those of a fit that knows them to be so."""
    kind = KINDS[scatter.model]
    table = kind.table(random.Random(f"{scatter} {seed}"), {"": {}}, scatter.flasks, scatter.spreads)
    tops = [""] if any(scatter.spreads.values()) else ["", "varies = false\n"]
    fits = results(binary, table, [kind.study(scatter.flasks, top) for top in tops], "fit")
    return [[row for row in fit["parameters"] if row["run"] is None] for fit in fits]


def is_found(binary: Path, comparison: Comparison, seed: int) -> bool:
    table = HALDANE.table(random.Random(f"{comparison.title} {seed}"), comparison.groups, comparison.flasks, COMPARED_SPREADS)
    [result] = results(binary, table, [HALDANE.study(comparison.flasks)], "compare", "--by", "Strain")
    return any(row["differs"] and comparison.finding in ("any", row["name"]) for row in result["differences"] + result["rate_differences"])


def width(rows: list[Row], name: str) -> float:
    row = next(row for row in rows if row["name"] == name)
    return float(row["upper"] - row["lower"]) if row["determined"] else math.inf


def report(scatter: Scatter, outcomes: list[list[list[Row]]]) -> bool:
    truth, is_alike = KINDS[scatter.model].truth, len(outcomes[0]) == 2
    shares = {name: 100 * fmean(bool(holds(one[0], name, value)) for one in outcomes) for name, value in truth.items()}
    ratios = {name: [width(one[0], name) / width(one[-1], name) for one in outcomes] for name in truth}
    wider_by = {name: (100 * (median(own) - 1), 100 * (fmean(own) - 1)) for name, own in ratios.items()}
    by_median, by_mean = (max(own[measure] for own in wider_by.values()) for measure in (0, 1))
    passed = all(ACCEPTED[0] <= share <= (100 if is_alike else ACCEPTED[1]) for share in shares.values())
    passed &= not is_alike or by_median <= WIDER_BY
    held = ", ".join(f"{name} {share:.1f}" for name, share in shares.items())
    wider = f"{by_median:.0f} ({by_mean:.0f})" if is_alike else ""
    print(f"| {scatter} | {held} | {wider} |{'' if passed else ' FAILED'}", flush=True)
    return passed


def main() -> int:
    options, passed = chosen_rows(__doc__), True
    with ProcessPoolExecutor() as pool:
        print("| Model | Flasks | Scatter | Intervals that hold the truth (%) | Wider by (%): median (mean) |\n|---|--:|---|---|---|")
        for scatter in (one for one in SCATTERS if any(word in str(one) for word in options.words)):
            passed &= report(scatter, list(pool.map(partial(fitted, options.binary, scatter), range(options.repeats or scatter.repeats))))
        print("\n| Comparison | Difference | Found (%) |\n|---|---|--:|")
        for comparison in (one for one in COMPARISONS if any(word in one.title for word in options.words)):
            share = 100 * fmean(pool.map(partial(is_found, options.binary, comparison), range(options.repeats or comparison.repeats)))
            is_within = comparison.bounds[0] <= share <= comparison.bounds[1]
            print(f"| {comparison.title} | {comparison.finding} | {share:.1f} |{'' if is_within else ' FAILED'}", flush=True)
            passed &= is_within
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
