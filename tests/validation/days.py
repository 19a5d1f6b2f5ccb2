"""Is every pulse of a day's log found, and do the intervals of kLa, OC and Y_OS hold the truth?

    python3 days.py BINARY [--repeats N] [WORD...]

Each day is simulated here with its own seed, and has no comments; `batchfit our` gets only the list of doses. Words
choose the rows whose titles have them. Prints a Markdown table, and exits 1 if a figure misses its bound.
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

LEAST_HELD = 92
# Seconds between the steps of the simulation.
STEP = 2.0


@dataclass(frozen=True)
class Respirometer:
    """Each range is drawn from once for a day. Times are in hours, and concentrations in mg/L."""

    title: str
    kla: tuple[float, float] = (15, 45)
    # How far the top rate of uptake pulls oxygen down.
    depth: tuple[float, float] = (0.8, 2.5)
    half_saturation: tuple[float, float] = (0.3, 2)
    probe_seconds: tuple[float, float] = (0, 30)
    correlation: tuple[float, float] = (0, 0.9)
    # The height of a daily wave in the baseline, and as much again along a straight line over ten hours.
    drift: float = 0.1
    seconds_apart: int = 10
    repeats: int = 500
    least_found: float = 100


@dataclass(frozen=True)
class Day:
    log: str
    kla: float
    doses: list[float]
    # Oxygen for each unit of substrate.
    ratio: float


def simulate(kind: Respirometer, chance: random.Random) -> Day:
    """An air-off test, and one to eight pulses of Monod uptake. Each dose waits for the baseline and a rest."""
    ranges = (kind.kla, kind.depth, kind.half_saturation, kind.probe_seconds, kind.correlation)
    kla, depth, ks, probe, rho = (chance.uniform(*ends) for ends in ranges)
    ratio, start_up, endogenous = chance.uniform(0.3, 1.5), chance.uniform(0.005, 0.04), chance.uniform(8, 25)
    wave, slope, phase = chance.uniform(0, kind.drift), chance.uniform(-1, 1) * kind.drift / 10, chance.uniform(0, math.tau)
    top, step = depth * kla / ratio, STEP / 3600
    doses = [round(top * chance.uniform(0.15, 1.2), 1) for _ in range(chance.randint(1, 8))]
    air_off = chance.uniform(0.15, 0.4)
    air_on = air_off + chance.uniform(2.5, 4) / endogenous
    due, waiting, dosed_at, substrate = air_on + 7 / kla + chance.uniform(0.15, 0.4), list(doses), 0.0, 0.0
    oxygen = shown = 7 + wave * math.sin(phase)
    error, rows, index = chance.gauss(0, 0.02), ["Time (s),DO (mg/L)"], 0
    while waiting or index * step < due:
        time = index * step
        if index % round(kind.seconds_apart / STEP) == 0:
            error = rho * error + math.sqrt(1 - rho * rho) * chance.gauss(0, 0.02)
            rows.append(f"{index * STEP:.0f},{shown + error:.2f}")
        if time >= due:
            substrate, dosed_at, due = waiting.pop(0), time, math.inf
        removal = min(top * (1 - math.exp((dosed_at - time) / start_up)) * substrate / (ks + substrate), substrate / step)
        substrate -= step * removal
        if due == math.inf and substrate < 1e-3 * ks:
            due = time + 6 / kla + chance.uniform(0.15, 0.6)
        steady = 7 + wave * math.sin(phase + math.tau * time / 24) + slope * time - ratio * removal / kla
        oxygen = oxygen - step * endogenous if air_off <= time < air_on else steady + (oxygen - steady) * math.exp(-kla * step)
        shown = oxygen + (shown - oxygen) * math.exp(-STEP / max(probe, 1e-9))
        index += 1
    return Day("\n".join(rows) + "\n", kla, doses, ratio)


KINDS = [
    Respirometer("Usual"),
    # Some of these are too near the noise to be found.
    Respirometer("Weak pulses", depth=(0.3, 0.6), repeats=300, least_found=95),
    Respirometer("Strong drift", drift=0.3, repeats=300),
    Respirometer("Slow tails", half_saturation=(3, 8), repeats=300),
    Respirometer("A reading every 30 s", seconds_apart=30, correlation=(0, 0.7), repeats=300),
]


def outcome(binary: Path, kind: Respirometer, seed: int) -> dict[str, list[bool]]:
    """For each name, whether each of its intervals holds the truth. One that is missing or open does not."""
    day = simulate(kind, random.Random(f"{kind.title} {seed}"))
    with tempfile.TemporaryDirectory() as name:
        Path(name, "log.csv").write_text(day.log)
        doses = json.dumps([f"{dose} mg/L" for dose in day.doses])
        Path(name, "study.toml").write_text(f'format = 1\ndoses = {doses}\n[[data]]\nfile = "log.csv"\n')
        done = subprocess.run([binary, "our", "study.toml", "--json", "--threads", "1"], cwd=name, capture_output=True, check=False)
    result = json.loads(done.stdout) if done.returncode == 0 else {"parameters": [], "derived": []}
    truths = {"kLa": [day.kla / 3600], "OC": [day.ratio * dose for dose in day.doses], "Y_OS": [day.ratio] * len(day.doses)}
    held = {"found": [done.returncode == 0]}
    for name, values in truths.items():
        rows = [row for row in result["parameters"] + result["derived"] if row["name"] == name] or [{"determined": False}] * len(values)
        held[name] = [row["determined"] and row["lower"] <= value <= row["upper"] for row, value in zip(rows, values, strict=True)]
    return held


def main() -> int:
    options, passed = chosen_rows(__doc__), True
    print("| Days | Repeats | All pulses found (%) | kLa | OC | Y_OS |\n|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for kind in (one for one in KINDS if any(word in one.title for word in options.words)):
            outcomes = list(pool.map(partial(outcome, options.binary, kind), range(options.repeats or kind.repeats)))
            found, *shares = (100 * fmean(held for one in outcomes for held in one[name]) for name in outcomes[0])
            is_met = found >= kind.least_found and min(shares) >= LEAST_HELD
            figures = " | ".join(f"{share:.1f}" for share in (found, *shares))
            print(f"| {kind.title} | {len(outcomes)} | {figures} |{'' if is_met else ' FAILED'}", flush=True)
            passed &= is_met
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
