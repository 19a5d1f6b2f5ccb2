"""Simulated cultures that do what real ones do. Nothing here comes from batchfit, and most forms are not its own:
a lag ends abruptly or along a straight line, and the inert solids are an amount and no share.
"""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from flasks import HALDANE, PIPETTING, State, Values, read, solve

DOSES = (50, 100, 200, 350, 500, 700)
TIMES = (0, 3, 6, 9, 12, 15, 18, 22, 26, 30, 36, 42, 48, 60, 72)


def haldane(own: Values, s: float) -> float:
    s = max(s, 0)
    return own["mu_max"] * s / (own["Ks"] + s + s * s / own["KI"])


@dataclass(frozen=True)
class Culture:
    """Each range is drawn from once for an experiment."""

    flasks: int = 6
    times: Sequence[float] = TIMES
    lag_per_dose: tuple[float, float] = (0, 0)
    # The time constant with which the cells wake.
    waking: tuple[float, float] = (0, 0)
    # Whether they wake along a straight line, which loses the same time.
    wakes_evenly: bool = False
    loss: tuple[float, float] = (0, 0)
    controls: int = 0
    inert: tuple[float, float] = (0, 0)
    spreads: Values = field(default_factory=dict)
    foreign: str = ""
    # Whether a negative reading is written as zero.
    is_clipped: bool = False

    def table(self, chance: random.Random) -> tuple[str, dict[str, list[float]]]:
        """The readings, and the true values of each constant."""
        per_dose, loss, inert = (chance.uniform(*ends) for ends in (self.lag_per_dose, self.loss, self.inert))
        strength, truth = chance.random(), {name: [value] for name, value in HALDANE.truth.items()}
        waking = chance.uniform(*self.waking) if any(self.waking) else 0
        second = HALDANE.truth | {"mu_max": 0.12 + 0.08 * strength, "Ks": 3, "KI": 3000, "Y": 0.4}
        if self.foreign == "two populations":
            truth = {name: [value, second[name]] for name, [value] in truth.items()}
        lines = ["Flask,Time (h),Phenol (mg/L),Biomass (mg/L)"]
        for index in range(self.flasks):
            own = {name: value * chance.lognormvariate(0, self.spreads.get(name, 0)) for name, value in HALDANE.truth.items()}
            dose, cells, solids = (aim * chance.lognormvariate(0, PIPETTING) for aim in (DOSES[index % len(DOSES)], 20, inert))
            lag = (1 + per_dose * dose) * chance.lognormvariate(0, self.spreads.get("lag", 0)) if per_dose else 0
            states = self.grow(own | {"waking": waking}, second, strength, (dose, cells), lag, loss)
            for time, (s, x) in zip(self.times, states, strict=True):
                written = read(chance, s, 0.5, 0.02)
                written = "0" if self.is_clipped and float(written) < 0 else written
                lines.append(f"F{index},{time},{written},{read(chance, x + solids, 0.3, 0.03)}")
        for index in range(self.controls):
            lines += (f"Abiotic control {index},{t},{read(chance, 300 * math.exp(-loss * t), 0.5, 0.02)}," for t in self.times)
        return "\n".join(lines) + "\n", truth

    def grow(self, own: Values, second: Values, strength: float, start: State, lag: float, loss: float) -> Iterator[tuple[float, float]]:
        def slopes(time: float, state: State) -> State:
            s, x, third = state
            mu, other, slope = haldane(own, s), 0.0, 0.0
            if own["waking"]:
                mu *= min(time / own["waking"] / 2, 1) if self.wakes_evenly else 1 - math.exp(-time / own["waking"])
            if self.foreign == "two populations":
                other = haldane(second, s) * third
                slope = other - own["b"] * third
            elif self.foreign == "toxic intermediate":
                mu /= 1 + third / (20 + 60 * strength)
                slope = 0.3 * mu * x / own["Y"] - 0.02 * third
            elif self.foreign == "oxygen limitation":
                # Growth cannot use more oxygen than the shaker supplies.
                mu = (mu**-4 + ((6 + 10 * strength) / x) ** -4) ** -0.25 if mu > 1e-9 else mu
            return -mu * x / own["Y"] - other / second["Y"] - loss * s, (mu - own["b"]) * x, slope

        share = 0.3 if self.foreign == "two populations" else 0.0
        dose, cells = start

        def asleep(time: float) -> State:
            left = cells * math.exp(-own["b"] * time)
            return dose * math.exp(-loss * time), (1 - share) * left, share * left

        awake = solve(slopes, asleep(lag), [time - lag for time in self.times if time > lag], 0.05)
        for s, x, third in [*(asleep(time) for time in self.times if time <= lag), *awake]:
            yield s, x + third if share else x


@dataclass(frozen=True)
class Decline:
    """One flask in which the substrate falls to a twentieth."""

    readings: int
    floor: float
    share: float

    def table(self, chance: random.Random) -> tuple[str, dict[str, list[float]]]:
        times = [7.5 * index / (self.readings - 1) for index in range(self.readings)]
        rows = (f"{time:.3f},{read(chance, 100 * math.exp(-0.4 * time), self.floor, self.share)}" for time in times)
        return "\n".join(["Time (d),Phenol (mg/L)", *rows]) + "\n", {"k": [0.4]}
