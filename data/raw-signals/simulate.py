"""Write the simulated samples.csv and standards.csv beside this file: python3 simulate.py."""

import random
from pathlib import Path

MU_MAX, KS, KI, YIELD, DECAY = 0.31, 26.2, 255.0, 0.592, 0.057 / 24  # mg/L and h
FLASKS = {"F1": (70.0, 5.0), "F2": (200.0, 8.0), "F3": (380.0, 14.0), "F4": (560.0, 20.0)}
AREA_PER_MG_L, MG_L_PER_OD, BLANK_OD = 3300.0, 343.75, 0.041
STEPS_PER_HOUR = 2000
HERE = Path(__file__).parent


def grow(phenol: float, biomass: float, hours: int) -> tuple[float, float]:
    """Advance Haldane growth with decay by Euler steps."""
    for _ in range(hours * STEPS_PER_HOUR):
        growth = MU_MAX * phenol / (KS + phenol + phenol**2 / KI) * biomass / STEPS_PER_HOUR
        phenol -= growth / YIELD
        biomass += growth - DECAY * biomass / STEPS_PER_HOUR
    return phenol, biomass


def main() -> None:
    noise = random.Random(1)
    standards = ["Simulated phenol standards", "Phenol (mg/L),Peak area"]
    for known in (0, 25, 50, 100, 200, 400, 600):
        standards.append(f"{known},{abs(AREA_PER_MG_L * noise.gauss(known, 1.5)):.0f}")
    samples = ["Simulated shake flasks", "", "Flask,Time (h),Peak area,OD600,Blank,Dilution"]
    for flask, (phenol, biomass) in FLASKS.items():
        for hour in range(0, 41, 2):
            area = AREA_PER_MG_L * noise.gauss(phenol, 1.5)
            peak = f"{area:.0f}" if area >= 15000 else "<15000"
            dilution = 2 if biomass > 200 else 1
            density = BLANK_OD + noise.gauss(biomass, 1.2) / MG_L_PER_OD / dilution
            cells = [flask if hour == 0 else "", hour, peak, f"{density:.3f}", BLANK_OD]
            samples.append(",".join(map(str, cells)) + (",1:2" if dilution == 2 else ","))
            phenol, biomass = grow(phenol, biomass, 2)
    (HERE / "standards.csv").write_text("\n".join(standards) + "\n")
    (HERE / "samples.csv").write_text("\n".join(samples) + "\n")


if __name__ == "__main__":
    main()
