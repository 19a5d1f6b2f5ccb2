"""Simulated flasks whose constants scatter. Nothing here comes from batchfit: the equations are written out,
and are solved by the classical Runge-Kutta method with steps of a fixed length.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

Values = dict[str, float]
State = Sequence[float]
Slopes = Callable[[float, State], State]
# By how much a real dose or inoculum misses its aim.
PIPETTING = 0.05


def solve(slopes: Slopes, start: State, times: Sequence[float], longest_step: float) -> Iterator[State]:
    now, state, places = 0.0, start, range(len(start))
    for time in times:
        count = math.ceil((time - now) / longest_step)
        for h in [(time - now) / max(count, 1)] * count:
            half, sixth = h / 2, h / 6
            a = slopes(now, state)
            b = slopes(now + half, [state[i] + half * a[i] for i in places])
            c = slopes(now + half, [state[i] + half * b[i] for i in places])
            d = slopes(now + h, [state[i] + h * c[i] for i in places])
            now, state = now + h, [state[i] + sixth * (a[i] + 2 * b[i] + 2 * c[i] + d[i]) for i in places]
        yield state


def read(chance: random.Random, value: float, floor: float, share: float) -> str:
    return f"{chance.gauss(value, math.hypot(floor, share * value)):.5g}"


def haldane(chance: random.Random, own: Values, index: int, count: int) -> Iterator[str]:
    doses = (50, 100, 200, 400, 700) if count % 6 else (50, 100, 200, 350, 500, 700)
    mu_max, ks, ki, y, b = (own[name] for name in ("mu_max", "Ks", "KI", "Y", "b"))

    def slopes(_: float, state: State) -> State:
        s, x = state
        mu = mu_max * s / (ks + s + s * s / ki)
        return -mu * x / y, (mu - b) * x

    start = [aim * chance.lognormvariate(0, PIPETTING) for aim in (doses[index % len(doses)], 20)]
    times = (0, 2, 4, 6, 8, 10, 12, 14, 17, 20, 24, 28, 32, 36, 48, 72)
    for time, (s, x) in zip(times, solve(slopes, start, times, 0.125), strict=True):
        yield f"{time},{read(chance, s, 0.5, 0.02)},{read(chance, x, 0.3, 0.03)}"


def mixture(chance: random.Random, own: Values, index: int, _: int) -> Iterator[str]:
    k1, k2, km2 = own["k1"], own["k2"], own["KM2"]

    def slopes(_: float, state: State) -> State:
        s1, s2 = state
        return -2200 * k1 * s1 / (50 + s1 + s1 * s1 / 18), -2200 * k2 * s2 / (18 + s2 + s2 * s2 / 12) / (1 + s1 / km2)

    doses = ((25, 50), (50, 50), (75, 75), (10, 40), (60, 25))[index % 5]
    start, times = [aim * chance.lognormvariate(0, PIPETTING) for aim in doses], [1.5 * n for n in range(17)]
    for time, (s1, s2) in zip(times, solve(slopes, start, times, 0.25), strict=True):
        yield f"{time},{read(chance, s1, 0.5, 0.03)},{read(chance, s2, 0.5, 0.03)}"


PULSES = (0.53, 1.06, 2.12, 3.5, 5.32)


def ph2mo(chance: random.Random, own: Values, index: int, _count: int) -> Iterator[str]:
    a, b, c, d, e, tau = (own[name] for name in ("a", "b", "c", "d", "e", "tau"))

    def slopes(time: float, state: State) -> State:
        s, oxygen = state
        removal = (1 - math.exp(-time / tau)) * 0.7 * a * (b * s + s * s) / (c + d * s + s * s)
        return -removal, 30 * (7.6 - oxygen) - 31.998 * removal * (1 + b * e / 2 / (s + b))

    dose = PULSES[index % len(PULSES)]
    times = [n / 25 for n in range(round(25 * (0.8 + 2.6 * dose)))]
    for time, (_, oxygen) in zip(times, solve(slopes, (dose, 7.6), times, 0.008), strict=True):
        yield f"{time},{read(chance, oxygen, 0.03, 0)}"


@dataclass(frozen=True)
class Kind:
    """`known` is what a fit of so many flasks is told, under [parameters]."""

    model: str
    truth: Values
    headers: str
    rows: Callable[[random.Random, Values, int, int], Iterator[str]]
    known: Callable[[int], str]

    def table(self, chance: random.Random, groups: dict[str, Values], count: int, spreads: Values) -> str:
        """`count` flasks of each group, whose values are multiples of the truth."""
        lines = [f"Strain,Flask,Time (h),{self.headers}" if len(groups) > 1 else f"Flask,Time (h),{self.headers}"]
        for group, factors in groups.items():
            for index in range(count):
                scatter = {name: chance.lognormvariate(0, spreads.get(name, 0)) for name in self.truth}
                own = {name: value * factors.get(name, 1) * scatter[name] for name, value in self.truth.items()}
                label = f"{group},F{index}" if len(groups) > 1 else f"F{index}"
                lines += (f"{label},{row}" for row in self.rows(chance, own, index, count))
        return "\n".join(lines) + "\n"

    def study(self, count: int, top: str = "") -> str:
        return f'format = 1\nmodel = "{self.model}"\n{top}[[data]]\nfile = "samples.csv"\n[parameters]\n{self.known(count)}'


def respirometer(count: int) -> str:
    doses = "".join(f"F{index}.S_0 = {PULSES[index % len(PULSES)]}\n" for index in range(count))
    return f'X = "0.7 g/L"\nkLa = "30 1/h"\nC_E = "7.6 mg/L"\n[units]\nS = "mM"\n[runs]\n{doses}'


HALDANE = Kind("haldane", {"mu_max": 0.31, "Ks": 26.2, "KI": 255, "Y": 0.592, "b": 0.002375}, "S (mg/L),X (mg/L)", haldane, lambda _: "")
MIXTURE = Kind(
    "mixture",
    {"k1": 0.018, "k2": 0.017, "KM2": 13},
    "S1 (mg/L),S2 (mg/L)",
    mixture,
    lambda _: 'Ks1 = 50\nKI1 = 18\nKs2 = 18\nKI2 = 12\nKM1 = inf\nX = "2200 mg/L"\n',
)
PH2MO = Kind("ph2mo", {"a": 0.687, "b": 2, "c": 0.0205, "d": 1.91, "e": 2.92, "tau": 0.05}, "DO (mg/L)", ph2mo, respirometer)
