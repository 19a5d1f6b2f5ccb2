"""With no model named, do the intervals hold the truth, and is `reliable` earned?

    python3 verdicts.py BINARY [--repeats N] [WORD...]

Each experiment comes from cultures.py with its own seed, and is given to `batchfit fit` as a bare table. Words choose
the rows whose titles have them. Prints Markdown tables, and exits 1 if a figure misses its bound. Needs only Python 3.
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

from command_line import chosen_rows
from coverage import Row, holds
from cultures import Culture, Decline

LEAST_HELD, LEAST_RELIABLE, LEAST_RELIABLE_IF_SOUND, MOST_MISLEADING = 91, 90, 97, 5
LAG, LOSS, INERT = (0.005, 0.02), (0.001, 0.004), (10.0, 200.0)
SCATTER = {"mu_max": 0.04, "Y": 0.04, "lag": 0.1}


@dataclass(frozen=True)
class Scenario:
    title: str
    source: Culture | Decline
    repeats: int = 200
    # Whether a built-in model is just what made it.
    is_sound: bool = False


KNOWN = [
    Scenario("Plain Haldane", Culture(), is_sound=True),
    Scenario("Negative readings written as zero", Culture(is_clipped=True), is_sound=True),
    Scenario("A lag that grows with the dose", Culture(lag_per_dose=LAG)),
    Scenario("A lag that dies away", Culture(waking=(3, 10))),
    Scenario("A lag that ends along a straight line", Culture(waking=(3, 10), wakes_evenly=True)),
    Scenario("Evaporation", Culture(loss=LOSS)),
    Scenario("Inert solids", Culture(inert=INERT)),
    # These are held less often than the others, so it takes more experiments to tell.
    Scenario(
        "All three, with scatter and controls", Culture(12, lag_per_dose=LAG, loss=LOSS, controls=2, inert=INERT, spreads=SCATTER), 400
    ),
    Scenario("Six flasks of 8 readings", Culture(times=(0, 4, 8, 12, 18, 26, 36, 60)), is_sound=True),
    *(Scenario(f"One series of {count}, 5 % noise", Decline(count, 0, 0.05), 1000, True) for count in (6, 8, 12)),
    *(Scenario(f"One series of {count}, constant noise", Decline(count, 1.5, 0), 1000, True) for count in (6, 8, 12)),
]
MECHANISMS = ("two populations", "toxic intermediate", "oxygen limitation")
FOREIGN = [Scenario(name.capitalize(), Culture(foreign=name), 100) for name in MECHANISMS]


@dataclass(frozen=True)
class Outcome:
    result: Row
    truth: dict[str, list[float]]

    def holds(self, name: str) -> bool:
        """A model without the constant does not hold it."""
        return bool(holds(self.result["parameters"], name, self.truth[name][0]))

    def is_wrong(self) -> bool:
        """Whether all that is true of some constant lies further from its interval than that is wide."""
        for row in (row for row in self.result["parameters"] if row["run"] is None and row["name"] in self.truth):
            lower, upper = row["lower"] or 0, row["upper"] or math.inf
            values = self.truth[row["name"]]
            if max(lower - max(values), min(values) - upper) > upper - lower:
                return True
        return False


def experiment(binary: Path, scenario: Scenario, seed: int) -> Outcome:
    table, truth = scenario.source.table(random.Random(f"{scenario.title} {seed}"))
    with tempfile.TemporaryDirectory() as name:
        Path(name, "samples.csv").write_text(table)
        # A fit that does not converge exits with 1, and has a result all the same.
        done = subprocess.run([binary, "fit", "samples.csv", "--json", "--threads", "1"], cwd=name, capture_output=True, check=False)
    result = json.loads(done.stdout)
    return Outcome({key: result[key] for key in ("parameters", "reliable", "model", "warnings")}, truth)


def report(scenario: Scenario, outcomes: list[Outcome]) -> bool:
    reliable = 100 * fmean(one.result["reliable"] for one in outcomes)
    if scenario in FOREIGN:
        misleading = 100 * fmean(one.result["reliable"] and one.is_wrong() for one in outcomes)
        passed, figures = misleading <= MOST_MISLEADING, f"{misleading:.1f}"
    else:
        shares = {name: 100 * fmean(one.holds(name) for one in outcomes) for name in outcomes[0].truth}
        passed = min(shares.values()) >= LEAST_HELD and reliable >= (LEAST_RELIABLE_IF_SOUND if scenario.is_sound else LEAST_RELIABLE)
        figures = ", ".join(f"{name} {share:.1f}" for name, share in shares.items())
    print(f"| {scenario.title} | {len(outcomes)} | {reliable:.1f} | {figures} |{'' if passed else ' FAILED'}", flush=True)
    return passed


def main() -> int:
    options, passed = chosen_rows(__doc__), True
    with ProcessPoolExecutor() as pool:
        for scenarios, heading in ((KNOWN, "Intervals that hold the truth (%)"), (FOREIGN, "Reliable and wrong (%)")):
            print(f"\n| Experiment | Repeats | Reliable (%) | {heading} |\n|---|--:|--:|---|")
            for scenario in (one for one in scenarios if any(word in one.title for word in options.words)):
                seeds = range(options.repeats or scenario.repeats)
                passed &= report(scenario, list(pool.map(partial(experiment, options.binary, scenario), seeds)))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
