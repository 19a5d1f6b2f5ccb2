"""Write the four simulated oxygen logs beside this file: python3 simulate.py."""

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


def day() -> list[str]:
    """An air-off test and four doses, logged every 15 s, on a baseline that sinks by 0.01 mg/L an hour."""
    comments = {10: "air off", 22: "air on", 60: "phenol 25 mg/L", 135: "phenol 50 mg/L", 255: "phenol 100 mg/L", 450: "phenol 200 mg/L"}
    rows = ["Date,Time,DO (mg/L),Comment"]
    step, oxygen, phenol, since = 0.25 / 3600, SATURATION, 0.0, 0.0
    for index in range(780 * 240):
        comment = comments.get(index // 240, "") if index % 240 == 0 else ""
        if index % 60 == 0:
            rows.append(f"2026-03-16,{8 + index // 14400:02}:{index // 240 % 60:02}:{index // 4 % 60:02},{probe(oxygen)},{comment}")
        if comment.startswith("phenol"):
            phenol, since = phenol + float(comment.split()[1]) / 94.11, 0.0
        removal = (1 - math.exp(-since / TAU)) * BIOMASS * A * (B * phenol + phenol**2) / (C + D * phenol + phenol**2)
        uptake = removal * (1 + B * E / 2 / (phenol + B)) * MG_PER_MMOL
        supply = -24 if 10 <= index / 240 < 22 else KLA * (SATURATION - 0.01 * index * step - oxygen)
        phenol, oxygen, since = phenol - step * removal, oxygen + step * (supply - uptake), since + step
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
    for log in (reaeration, doses, closed, day):
        lines = ["Simulated oxygen log", *log()]
        (HERE / f"{log.__name__}.csv").write_text("\n".join(lines) + "\n")
