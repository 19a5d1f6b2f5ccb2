"""Closes the loop on `batchfit design`: plan, simulate the plan, fill in its sheet, and refit.

Each scenario has known constants. Pilot runs are simulated from them and a plan is made from those
alone. The plan is then carried out several times, with doses and inocula that miss their aims, and
so are evenly spaced plans with one, two and four times its samples. Widths are the half-widths
ln(upper/lower)/2 of the profile intervals of `batchfit fit`.

Usage: design_study.py BATCHFIT [--repeats N] [--only SCENARIO]
"""

import argparse
import csv
import io
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any

Json = dict[str, Any]

REPEATS_OF_A_PLAN = 5
SCATTER = 0.05
MULTIPLES = (1, 2, 4)
RIVALS = ("even doses and times", "advised doses, even times")


@dataclass(frozen=True)
class Scenario:
    name: str
    model: str
    # In mg/L and hours.
    truth: dict[str, float]
    fixed: dict[str, float]
    pilot: list[Json]
    noise: dict[str, str]
    # What the study says of the noise; without it, the noise is estimated.
    stated_noise: str
    duration: float
    flags: list[str]


def evenly(end: float, count: int) -> list[float]:
    return [round(end * index / (count - 1), 4) for index in range(count)]


def runs_of(names: str, times: list[float], *rows: tuple[float, ...]) -> list[Json]:
    values = (dict(zip(names.split(), row, strict=True)) for row in rows)
    return [{"name": f"P{n}", "times": times, **run} for n, run in enumerate(values, 1)]


HALDANE = {"mu_max": 0.31, "Ks": 26.2, "KI": 255, "Y": 0.592, "b": 0.057 / 24}
SCENARIOS = [
    Scenario(
        name="haldane",
        model="haldane",
        truth=HALDANE,
        fixed={},
        pilot=runs_of("S_0 X_0", [*range(0, 25, 2), 48, 72], (68, 4.1), (260, 7.3), (560, 20)),
        noise={"S": "0.5+2%", "X": "0.3+3%"},
        stated_noise="",
        duration=72,
        flags=["--samples", "30", "--max", "S_0=1000", "--spacing", "1"],
    ),
    Scenario(
        name="weak-flasks",
        model="haldane",
        truth={**HALDANE, "KI": 3000},
        fixed={},
        pilot=runs_of("S_0 X_0", [*range(17), 24, 48, 72], (68.3, 4.1), (95.2, 5.8), (133, 6.9)),
        noise={"S": "2", "X": "1"},
        stated_noise="S = { sd = 2 }\nX = { sd = 1 }",
        duration=72,
        flags=["--max", "S_0=2000 mg/L"],
    ),
    Scenario(
        name="mixture",
        model="mixture",
        truth={"k1": 0.63 / 24, "KI1": 18, "k2": 0.507 / 24, "KI2": 12, "KM2": 21},
        fixed={"Ks1": 50, "Ks2": 18, "KM1": math.inf, "X": 2200},
        pilot=runs_of("S1_0 S2_0", evenly(24, 25), (25, 50), (75, 75)),
        noise={"S1": "1", "S2": "1"},
        stated_noise="S1 = { sd = 1 }\nS2 = { sd = 1 }",
        duration=24,
        flags=["--samples", "30", "--max", "S1_0=150", "--max", "S2_0=150", "--spacing", "0.25"],
    ),
]


@dataclass
class Lab:
    """A scratch folder in which one pilot study is planned for and continued."""

    batchfit: str
    scenario: Scenario
    folder: Path
    chance: random.Random

    def call(self, *arguments: str) -> str:
        command = [self.batchfit, *arguments, "--threads", "1"]
        done = subprocess.run(
            command, cwd=self.folder, capture_output=True, encoding="utf-8", check=False
        )
        if done.returncode != 0:
            sys.exit(f"{self.scenario.name}: {done.stderr}")
        return done.stdout

    def study(self, parameters: dict[str, float]) -> str:
        lines = ["format = 1", f'model = "{self.scenario.model}"', "[units]", 'time = "h"']
        lines += [f'{signal} = "mg/L"' for signal in {*self.scenario.noise, "X"}]
        lines += ["[parameters]", *(f"{name} = {value}" for name, value in parameters.items())]
        return "\n".join(lines) + "\n"

    def carry_out(self, runs: list[Json]) -> str:
        """The readings of these runs, as a table."""
        text, flags = self.study(self.scenario.truth | self.scenario.fixed), []
        for run in runs:
            text += f"[runs.{run['name']}]\n"
            for name in (name for name in run if name.endswith("_0")):
                text += f"{name} = {run[name] * self.chance.lognormvariate(0, SCATTER)}\n"
            flags += ["--times", f"{run['name']}={','.join(map(str, run['times']))}"]
        for signal, noise in self.scenario.noise.items():
            flags += ["--noise", f"{signal}={noise}"]
        (self.folder / "truth.toml").write_text(text, encoding="utf-8")
        seed = str(self.chance.getrandbits(32))
        return self.call("simulate", "truth.toml", "--csv", "--seed", seed, *flags)

    def plan(self) -> Json:
        (self.folder / "pilot.csv").write_text(self.carry_out(self.scenario.pilot), "utf-8")
        study = self.study(self.scenario.fixed) + f"[noise]\n{self.scenario.stated_noise}\n"
        study += '[[data]]\nfile = "pilot.csv"\n'
        (self.folder / "pilot.toml").write_text(study, encoding="utf-8")
        flags = ["--out", "design", "--json", *self.scenario.flags]
        result: Json = json.loads(self.call("design", "pilot.toml", *flags))
        additions = result["design"]["study_additions"]
        (self.folder / "both.toml").write_text(study + additions, encoding="utf-8")
        return result

    def filled_sheet(self, readings: str) -> str:
        sheet = (self.folder / "design" / "plan.csv").read_text(encoding="utf-8-sig")
        blank, text = csv.DictReader(sheet.splitlines()), io.StringIO()
        writer = csv.DictWriter(text, blank.fieldnames or [], lineterminator="\n")
        writer.writeheader()
        for row, measured in zip(blank, csv.DictReader(readings.splitlines()), strict=True):
            writer.writerow({column: cell or measured.get(column) for column, cell in row.items()})
        return text.getvalue()

    def refit(self, readings: str) -> dict[str, Json]:
        (self.folder / "plan.csv").write_text(readings, encoding="utf-8")
        found = json.loads(self.call("fit", "both.toml", "--json"))["parameters"]
        return {one["name"]: one for one in found if one["run"] is None}


def repeats_of_one_plan(batchfit: str, scenario: Scenario, index: int) -> list[Json]:
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(batchfit, scenario, Path(folder), random.Random(f"{scenario.name} {index}"))
        result = lab.plan()
        design, repeats = result["design"], []
        for repeat in range(REPEATS_OF_A_PLAN):
            fits = {"advised": lab.refit(lab.filled_sheet(lab.carry_out(result["runs"])))}
            rivals = zip(RIVALS, (design["even_runs"], result["runs"]), strict=True)
            # The rivals cost six fits, so only the first repeat of each plan has them.
            for rival, runs in rivals if repeat == 0 else ():
                for multiple in MULTIPLES:
                    times = evenly(scenario.duration, multiple * design["samples"] // len(runs))
                    readings = lab.carry_out([{**run, "times": times} for run in runs])
                    fits[f"{rival} {multiple}"] = lab.refit(readings)
            repeats.append({"design": design, "fits": fits})
        return repeats


def width(found: Json) -> float:
    return math.log(found["upper"] / found["lower"]) / 2 if found["determined"] else math.inf


def median_width(repeats: list[Json], plan: str, name: str) -> float:
    return median(width(one["fits"][plan][name]) for one in repeats if plan in one["fits"])


def multiple_needed(goal: float, reached: list[float]) -> str:
    """Interpolates the logarithms of the widths in those of the multiples."""
    if reached[0] <= goal:
        return "at most 1"
    for multiple, worse, better in zip(MULTIPLES, reached, reached[1:], strict=False):
        if better <= goal:
            share = (worse - goal) / (worse - better) if math.isfinite(worse) else 1
            return f"{multiple * 2**share:.1f}"
    return f"over {MULTIPLES[-1]}"


def report(scenario: Scenario, repeats: list[Json]) -> bool:
    """Prints the findings, and says whether the expectations held."""
    samples, passed = repeats[0]["design"]["samples"], True
    print(f"\n{scenario.name}: {len(repeats)} repeats, {samples} samples; median half-widths in %")
    print("constant   before expected obtained | even: expected obtained | determined  covered")
    for name, truth in scenario.truth.items():
        outlooks = [c for one in repeats for c in one["design"]["constants"] if c["name"] == name]
        before = median(one["half_width"] or math.inf for one in outlooks)
        expected, expected_even = (
            median(one[plan]["half_width"] or math.inf for one in outlooks)
            for plan in ("planned", "even")
        )
        obtained, even = (median_width(repeats, p, name) for p in ("advised", f"{RIVALS[0]} 1"))
        found = [one["fits"]["advised"][name] for one in repeats]
        determined = fmean(one["determined"] for one in found)
        covered = fmean((f["lower"] or 0) <= truth <= (f["upper"] or math.inf) for f in found)
        as_expected = 0.8 < obtained / expected < 1.25
        held = as_expected and determined >= 0.95 and covered >= 0.85
        passed &= held
        print(
            f"{name:8} {100 * before:8.2f} {100 * expected:8.2f} {100 * obtained:8.2f} |"
            f" {100 * expected_even:14.2f} {100 * even:8.2f} | {determined:10.1%} {covered:8.1%}"
            + ("" if held else "  FAILED")
        )

    def imprecision(plan: str) -> float:
        return fmean(math.log(median_width(repeats, plan, name)) for name in scenario.truth)

    for rival in RIVALS:
        reached = [imprecision(f"{rival} {multiple}") for multiple in MULTIPLES]
        needed = multiple_needed(imprecision("advised"), reached)
        print(f"{rival}: {needed} times the samples for the same precision")
    claimed = median(one["design"]["even_samples_needed"] or math.inf for one in repeats)
    print(f"design's own figure for {RIVALS[0]}: {claimed / samples:.1f}", flush=True)
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(description="Design, simulate and refit.")
    parser.add_argument("batchfit", type=lambda path: str(Path(path).resolve()))
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--only", choices=[scenario.name for scenario in SCENARIOS])
    arguments, passed = parser.parse_args(), True
    plans = range(math.ceil(arguments.repeats / REPEATS_OF_A_PLAN))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for scenario in (one for one in SCENARIOS if arguments.only in (None, one.name)):
            of_plans = pool.map(partial(repeats_of_one_plan, arguments.batchfit, scenario), plans)
            passed &= report(scenario, [one for repeats in of_plans for one in repeats])
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
