"""How often do batchfit's 95 % intervals hold the truth?

    python3 coverage.py BINARY [--repeats N] [SCENARIO...]

Each experiment is simulated with its own seed and fitted with default settings. Prints a Markdown table,
and exits 1 if a default interval's coverage lies outside 92 to 98 %. Needs only Python 3.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ACCEPTED = (92.0, 98.0)
Row = dict[str, Any]


@dataclass(frozen=True)
class Scenario:
    """`known` is what the fit is told; `truth` holds the constants and `starts` the initial values that it is not."""

    model: str
    truth: dict[str, float]
    known: str
    starts: str
    simulate: tuple[str, ...]


FLASKS = [(68.3, 4.1), (95.2, 5.8), (133.0, 6.9), (258.7, 7.3), (320.5, 21.4), (332.4, 14.9), (563.4, 20.4)]
HALDANE = {"mu_max": 0.31, "Ks": 26.2, "KI": 255.0, "Y": 0.592, "b": 0.002375}
HALDANE_UNITS = '[units]\ntime = "h"\nS = "mg/L"\nX = "mg/L"\n[runs]\n'
HALDANE_STARTS = "".join(f"F{n} = {{ S_0 = {s}, X_0 = {x} }}\n" for n, (s, x) in enumerate(FLASKS, 1))
HALDANE_SAMPLES = ("--times", "0:24:2,30,36,48,72,96,120", "--noise", "S=0.5+4%", "--noise", "X=0.3+5%")

SCENARIOS = {
    "haldane": Scenario("haldane", HALDANE, HALDANE_UNITS, HALDANE_STARTS, HALDANE_SAMPLES),
    "censored": Scenario("haldane", HALDANE, HALDANE_UNITS, HALDANE_STARTS, (*HALDANE_SAMPLES, "--limit", "S=2")),
    "mixture": Scenario(
        "mixture",
        {"k1": 0.018, "k2": 0.017, "KM2": 13.0},
        'Ks1 = 50\nKI1 = 18\nKs2 = 18\nKI2 = 12\nKM1 = inf\n[units]\ntime = "h"\nS1 = "mg/L"\nS2 = "mg/L"\nX = "mg/L"\n'
        "[runs]\nA.X = 2760\nB.X = 1940\nC.X = 1860\n",
        "A.S1_0 = 25\nA.S2_0 = 50\nB.S1_0 = 50\nB.S2_0 = 50\nC.S1_0 = 75\nC.S2_0 = 75\n",
        ("--times", "0:24:1", "--noise", "S1=0.5+3%", "--noise", "S2=0.5+3%"),
    ),
    "ph2mo": Scenario(
        "ph2mo",
        {"a": 0.687, "b": 2.0, "c": 0.0205, "d": 1.91, "e": 2.92, "tau": 0.05},
        'X = "0.7 g/L"\nkLa = "30 1/h"\nC_E = "7.6 mg/L"\n[units]\ntime = "h"\nS = "mM"\nDO = "mg/L"\n[runs]\nR1.S_0 = 0.53\n'
        + "".join(f'R{n}.S_0 = {{ value = {dose}, within = "5%" }}\n' for n, dose in ((2, 1.06), (3, 2.12), (4, 5.32))),
        "",
        (
            *(f"--times=R{n}=0:{hours}:0.01" for n, hours in ((1, 2), (2, 3), (3, 5.5), (4, 12))),
            *("--signals", "DO", "--noise", "DO=0.02", "--correlation", "0.9"),
        ),
    ),
}

METHODS = {"Default (profile)": ["fit"], "Wald": ["fit", "--intervals", "wald"]}


def run(binary: Path, folder: Path, *arguments: str) -> str:
    command = [str(binary), *arguments, "--threads", "1"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def holds(rows: list[Row], name: str, truth: float) -> bool | None:
    """An open side holds everything on that side. None if the method has no such constant."""
    row = next((row for row in rows if row["name"] == name and row["run"] is None), None)
    if row is None:
        return None
    lower = -math.inf if row["lower"] is None else row["lower"]
    upper = math.inf if row["upper"] is None else row["upper"]
    return bool(lower <= truth <= upper)


def experiment(binary: Path, scenario: Scenario, seed: int) -> dict[str, list[Row]]:
    head = f'format = 1\nmodel = "{scenario.model}"\n'
    truth = "".join(f"{name} = {value}\n" for name, value in scenario.truth.items())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "truth.toml").write_text(f"{head}[parameters]\n{truth}{scenario.known}{scenario.starts}")
        (folder / "study.toml").write_text(f'{head}[[data]]\nfile = "samples.csv"\n[parameters]\n{scenario.known}')
        samples = run(binary, folder, "simulate", "truth.toml", *scenario.simulate, "--seed", str(seed), "--csv")
        (folder / "samples.csv").write_text(samples)
        results = {method: json.loads(run(binary, folder, *flags, "study.toml", "--json")) for method, flags in METHODS.items()}
    rows = {method: result["parameters"] for method, result in results.items()}
    return rows | {"Classical": results["Wald"]["classical"]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary", type=lambda path: Path(path).resolve())
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--repeats", type=int, default=500)
    options = parser.parse_intermixed_args()
    print("| Experiment | Constant | Default (profile) | Wald | Classical | Left open |\n|---|---|--:|--:|--:|--:|")
    missed = 0
    for title in options.scenarios:
        scenario = SCENARIOS[title]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            pending = [pool.submit(experiment, options.binary, scenario, seed) for seed in range(1, options.repeats + 1)]
            outcomes = [future.result() for future in pending]
        for name, truth in scenario.truth.items():
            shares = []
            for method in outcomes[0]:
                held = [holds(outcome[method], name, truth) for outcome in outcomes]
                shares.append(None if None in held else 100 * held.count(True) / len(held))
            rows = [row for outcome in outcomes for row in outcome["Default (profile)"] if row["name"] == name]
            left_open = sum(not row["determined"] for row in rows)
            missed += shares[0] is None or not ACCEPTED[0] <= shares[0] <= ACCEPTED[1]
            cells = " | ".join("" if share is None else f"{share:.1f}" for share in shares)
            print(f"| {title} | {name} | {cells} | {left_open} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
