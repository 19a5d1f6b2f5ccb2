"""Write the three simulated oxygen logs beside this file: python3 simulate.py."""

import math
import random
from pathlib import Path

KLA, SATURATION = 30.0, 7.6  # 1/h and mg/L
A, B, C, D, E, TAU, BIOMASS = 0.687, 2.0, 0.0205, 1.91, 2.92, 0.05, 0.7  # mM, g/L and h
DOSES = {"R1": (0.53, 100), "R2": (1.06, 170)}  # mM, and minutes logged
MG_PER_MMOL = 31.998
HERE = Path(__file__).parent
NOISE = random.Random(1)


def probe(level: float) -> str:
    return f"{NOISE.gauss(level, 0.02):.2f}"


def reaeration() -> list[str]:
    """The air is off for 12 minutes, while the sludge takes up 24 mg/(L·h), and then on."""
    rows = ["Time (min),DO (mg/L)"]
    for step in range(24 * 10):
        hours = step / 600
        deficit = 24 * hours if hours < 0.2 else 4.8 * math.exp(-KLA * (hours - 0.2))
        rows.append(f"{step / 10},{probe(SATURATION - deficit)}")
    return rows


def doses() -> list[str]:
    """The PH2MO model by Euler steps of 0.05 s, logged every 15 s."""
    rows = ["Run,Time (min),DO (mg/L)"]
    step = 0.05 / 3600
    for run, (phenol, minutes) in DOSES.items():
        oxygen = SATURATION
        for index in range(minutes * 1200):
            if index % 300 == 0:
                rows.append(f"{run},{index / 1200},{probe(oxygen)}")
            active = (1 - math.exp(-index * step / TAU)) * BIOMASS
            removal = active * A * (B * phenol + phenol**2) / (C + D * phenol + phenol**2)
            uptake = removal * (1 + B * E / 2 / (phenol + B)) * MG_PER_MMOL
            phenol -= step * removal
            oxygen += step * (KLA * (SATURATION - oxygen) - uptake)
    return rows


def closed() -> list[str]:
    """Three falls of 0.2, 0.25 and 0.3 mg/(L·min), each followed by a flush."""
    rows = ["Time (min),DO (mg/L)"]
    for cycle, rate in enumerate((0.2, 0.25, 0.3)):
        for step in range(130):
            minutes = step / 10
            deficit = rate * min(minutes, 10) * math.exp(-2 * max(minutes - 10, 0))
            rows.append(f"{13 * cycle + minutes:.1f},{probe(8 - deficit)}")
    return rows


if __name__ == "__main__":
    for log in (reaeration, doses, closed):
        lines = ["Simulated oxygen log", *log()]
        (HERE / f"{log.__name__}.csv").write_text("\n".join(lines) + "\n")
