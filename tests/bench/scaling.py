"""Time and memory of whole batchfit commands: against runs, against readings, and against threads.

    python3 scaling.py BINARY [PART...]

The parts are everyday, variation, threads, runs, wells, points and days. All data are simulated. Needs Python 3 on a Unix system.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "data" / "phenol"
WORKBOOK = Path(__file__).resolve().parents[2] / "data" / "workbook" / "flasks.xlsx"
WELLS = Path(__file__).resolve().parent / "slow-sacrificed-wells" / "study.toml"
HALDANE = 'mu_max = "0.31 1/h"\nKs = "26.2 mg/L"\nKI = 255\nY = 0.592\nb = "0.057 1/d"\n'
PH2MO = "a = 0.687\nb = 2\nc = 0.0205\nd = 1.91\ne = 2.92\ntau = 0.05\n"
RESPIROMETER = (
    'X = "0.7 g/L"\nkLa = "30 1/h"\nC_E = "7.6 mg/L"\n[runs]\n'
    'R1.S_0 = "0.53 mM"\nR2.S_0 = "1.06 mM"\nR3.S_0 = "2.12 mM"\nR4.S_0 = "5.32 mM"\n'
)


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:8.3f} s  {self.cpu_seconds:8.3f} s CPU  {self.megabytes:6.0f} MB"


def measure(binary: Path, *arguments: str | Path, repeats: int = 1) -> Cost:
    """The quickest of several runs, each writing its whole results folder."""
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            process = subprocess.Popen([binary, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"batchfit {arguments} failed")
            costs.append(Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(costs, key=lambda cost: cost.seconds)


def simulate(binary: Path, folder: Path, model: str, truth: str, known: str, *flags: str) -> Path:
    head = f'format = 1\nmodel = "{model}"\n'
    (folder / "truth.toml").write_text(f"{head}[parameters]\n{truth}{known}")
    (folder / "study.toml").write_text(f'{head}[[data]]\nfile = "samples.csv"\n[parameters]\n{known}')
    with (folder / "samples.csv").open("w") as samples:
        subprocess.run([binary, "simulate", folder / "truth.toml", *flags, "--csv"], stdout=samples, check=True)
    return folder / "study.toml"


def flasks(binary: Path, folder: Path, runs: int) -> Path:
    """mu_max scatters by 6 % between them, and Y by 5 %."""
    own = partial(random.Random(1).lognormvariate, 0)
    starts = "".join(
        f'F{n} = {{ S_0 = {60 + n * 211 % 500}, X_0 = "{4 + n * 7 % 17} mg/L", mu_max = {0.31 * own(0.06)}, Y = {0.592 * own(0.05)} }}\n'
        for n in range(runs)
    )
    flags = ("--times", "0:24:2,30,36,48,72,96,120", "--noise", "S=0.5+2%", "--noise", "X=0.3+2%")
    return simulate(binary, folder, "haldane", f"{HALDANE}[runs]\n{starts}", "", *flags)


def wells(_: Path, folder: Path, count: int) -> Path:
    """The eight wells again and again, each copy with a little more noise of its own."""
    (header, *rows), noise = (WELLS.parent / "samples.csv").read_text().splitlines(), partial(random.Random(1).gauss, 0, 0.01)
    cells = [row.split(",") for row in rows]
    copies = (f"{well}-{copy},{time},{s},{x and float(x) + noise()}" for copy in range(count // 8) for well, time, s, x in cells)
    (folder / "samples.csv").write_text("\n".join([header, *copies]))
    (folder / "study.toml").write_text(WELLS.read_text())
    return folder / "study.toml"


def oxygen_log(binary: Path, folder: Path, rows: int) -> Path:
    times = (f"--times=R{n}=0:{hours}:{25 / rows}" for n, hours in ((1, 2), (2, 4), (3, 6), (4, 13)))
    return simulate(binary, folder, "ph2mo", PH2MO, RESPIROMETER, *times, "--signals", "DO", "--noise", "DO=0.02")


def day(_: Path, folder: Path, hours: int) -> Path:
    """Logged each second: an air-off test in the first hour, and then 40 minutes of uptake in each."""
    noise, oxygen, rows = partial(random.Random(1).gauss, 0, 0.02), 7.0, ["Time (s),DO (mg/L)"]
    for second in range(3600 * hours):
        rows.append(f"{second},{oxygen + noise():.2f}")
        uptake = 40 if second > 3600 and second % 3600 < 2400 else 0
        oxygen += (-18 if 600 <= second < 1400 else 30 * (7 - oxygen) - uptake) / 3600
    (folder / "day.csv").write_text("\n".join(rows))
    return folder / "day.csv"


def growth(binary: Path, noun: str, sizes: list[int], make: Callable[[Path, Path, int], Path], command: str = "fit") -> None:
    before = None
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            cost = measure(binary, command, make(binary, Path(folder), size), "--threads", "2")
        ratios = f"  {cost.cpu_seconds / before.cpu_seconds:4.1f}x time  {cost.megabytes / before.megabytes:4.1f}x memory" if before else ""
        print(f"{f'{size} {noun}':42}{cost}{ratios}", flush=True)
        before = cost


def everyday(binary: Path) -> None:
    for title, flags in (("default fit with every report", ()), ("the same with 1000 bootstrap refits", ("--intervals", "bootstrap"))):
        print(f"{title:42}{measure(binary, 'fit', EXAMPLE, *flags, '--threads', '1', repeats=5)}", flush=True)


def variation(binary: Path) -> None:
    """Fails if variation between runs costs over five times a fit without it, or grows faster than the runs."""
    costs = []
    for runs, top in ((18, "varies = false\n"), (18, ""), (180, "")):
        with tempfile.TemporaryDirectory() as folder:
            study = flasks(binary, Path(folder), runs)
            study.write_text(top + study.read_text())
            costs.append(measure(binary, "fit", study, "--threads", "1", repeats=5))
        title = f"{runs} flasks that differ, {top.strip() or 'default'}"
        ratio = f"  {costs[-1].cpu_seconds / costs[-2].cpu_seconds:4.1f}x time" if len(costs) > 1 else ""
        print(f"{title:42}{costs[-1]}{ratio}", flush=True)
    if costs[1].cpu_seconds > 5 * costs[0].cpu_seconds or costs[2].cpu_seconds > 12 * costs[1].cpu_seconds:
        sys.exit("variation between runs is too slow")


def threads(binary: Path) -> None:
    """Each stage is timed as the difference to the same command without it."""
    with tempfile.TemporaryDirectory() as folder:
        many = flasks(binary, Path(folder), 500)
        wald, one = ("--intervals", "wald"), ("--starts", "1")
        stages: dict[str, tuple[tuple[str | Path, ...], tuple[str | Path, ...]]] = {
            "1000 starts": (("fit", EXAMPLE, *wald, "--starts", "1001"), ("fit", EXAMPLE, *wald, *one)),
            "profiles of 500 runs": (("fit", many, *one), ("fit", many, *one, *wald)),
            "5000 bootstrap refits": (("fit", EXAMPLE, "--intervals", "bootstrap", "--resamples", "5000"), ("fit", EXAMPLE)),
            "one start on 500 runs, with its result": (("fit", many, *one, *wald), ("check", many)),
        }
        for title, commands in stages.items():
            single, double = (
                [measure(binary, *command, "--json", "--threads", count, repeats=7).seconds for command in commands] for count in "12"
            )
            alone = single[0] - single[1]
            print(f"{title:42}{alone:8.3f} s  {alone / (double[0] - double[1]):5.2f}x on two threads", flush=True)
    alone, together = (measure(binary, "fit", WORKBOOK, "--threads", count, repeats=3).seconds for count in "12")
    print(f"{'the whole analysis of the workbook':42}{alone:8.3f} s  {alone / together:5.2f}x on two threads", flush=True)


PARTS: dict[str, Callable[[Path], None]] = {
    "everyday": everyday,
    "variation": variation,
    "threads": threads,
    "runs": lambda binary: growth(binary, "runs", [20, 200, 2000], flasks),
    "wells": lambda binary: growth(binary, "wells", [8, 80], wells),
    "points": lambda binary: growth(binary, "oxygen readings", [10_000, 100_000, 1_000_000], oxygen_log),
    "days": lambda binary: growth(binary, "hours logged each second", [6, 24, 96], day, "our"),
}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        PARTS[part](Path(sys.argv[1]).resolve())
