"""Checks `batchfit export --petab` with tools that share no code with batchfit.

Each export must pass the linter of the petab package. libRoadRunner then simulates it at the
exported values, and the sum of squares under the exported noise must be batchfit's.

Usage: petab_check.py BATCHFIT [STUDY ...]
"""

import json
import logging
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import libsbml
import petab.v1 as petab
import roadrunner
import sympy
from petab.v1.math import sympify_petab

TOLERANCE = 1e-4
# A fit with a constant for each reading passes through them all, and leaves less than this.
ROUND_OFF = 1e-15
HERE = Path(__file__).resolve().parent
# PEtab has no partial differential equations, and no readings below a limit.
INEXPRESSIBLE = {"bead-reactor", "raw-signals"}
MADE_UP = 4


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return done.stdout


def examples(batchfit: str, folder: Path) -> list[Path]:
    """Every example that has a fit. They are fitted first, since one reads the results of others."""
    shutil.copytree(HERE.parents[1] / "data", folder / "data")
    done = json.loads(run(batchfit, "refit", folder / "data", "--json", "--out", folder / "fits"))
    fitted = [Path(one["study"]) for one in done["studies"] if one["status"] == "fitted"]
    return [study for study in fitted if study.parent.name not in INEXPRESSIBLE]


def made_up_studies(batchfit: str, folder: Path) -> list[Path]:
    """The studies under petab/, with readings simulated at their start values."""
    studies = []
    for source in sorted((HERE / "petab").glob("*.toml")):
        (folder / source.name).write_bytes(source.read_bytes())
    for study in sorted(folder.glob("*.study.toml")):
        text = study.read_text(encoding="utf-8")
        flags = text.split("# simulate ")[1].splitlines()[0].split()
        readings = run(batchfit, "simulate", study, "--csv", *flags)
        study.with_suffix(".csv").write_text(readings, encoding="utf-8")
        data = f'\n[[data]]\nfile = "{study.stem}.csv"\n'
        study.write_text(text + data, encoding="utf-8")
        studies.append(study)
    if len(studies) != MADE_UP:
        sys.exit(f"Found {len(studies)} studies in {HERE / 'petab'}, not {MADE_UP}.")
    rates = "S,rate\n0.5,1.9\n1,3.5\n1,3.2\n2,5.1\n4,6.5\n8,8.2\n16,8.8\n"
    (folder / "rates.csv").write_text(rates, encoding="utf-8")
    without_time = 'format = 1\nmodel = "monod-rate"\n[[data]]\nfile = "rates.csv"\n'
    (folder / "rates.toml").write_text(without_time, encoding="utf-8")
    return [*studies, folder / "rates.toml"]


def standard_deviations(problem: Any, rows: Any, predicted: Any) -> Any:
    """The noise formula of one observable's rows."""
    observable = problem.observable_df.loc[rows["observableId"].iloc[0]]
    overrides = petab.split_parameter_replacement_list(rows["noiseParameters"].iloc[0])
    values = {observable["observableFormula"]: predicted}
    for number, name in enumerate(overrides, 1):
        value = problem.parameter_df.loc[name, "nominalValue"]
        values[f"noiseParameter{number}_{observable.name}"] = value
    formula = sympify_petab(observable["noiseFormula"])
    symbols = list(formula.free_symbols)
    return sympy.lambdify(symbols, formula)(*(values[symbol.name] for symbol in symbols))


def sum_of_squares(problem: Any, weighted: bool) -> float:
    total, formulas = 0.0, problem.observable_df["observableFormula"]
    for condition, of_condition in problem.measurement_df.groupby("simulationConditionId"):
        document, _ = petab.get_model_for_condition(problem, condition)
        runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
        runner.integrator.relative_tolerance = 1e-10
        runner.integrator.absolute_tolerance = 1e-12
        runner.timeCourseSelections = list(formulas)
        times = sorted({0.0, *of_condition["time"]})
        # It takes no fewer than two times.
        course = runner.simulate(times=[*times, times[-1] + 1e-6])
        for observable, rows in of_condition.groupby("observableId"):
            predicted = course[formulas[observable]][[times.index(time) for time in rows["time"]]]
            noise = standard_deviations(problem, rows, predicted) if weighted else 1
            total += (((rows["measurement"] - predicted) / noise) ** 2).sum()
    return float(total)


def check(batchfit: str, study: Path, folder: Path) -> bool:
    result = json.loads(run(batchfit, "export", study, "--petab", folder, "--json"))
    petab.yaml.validate(folder / "problem.yaml")
    problem = petab.Problem.from_yaml(folder / "problem.yaml")
    linted = not petab.lint_problem(problem)
    theirs = sum_of_squares(problem, weighted="unweighted" not in result["verdict"])
    ours = result["sum_of_squares"]
    error = abs(theirs - ours) / max(ours, ROUND_OFF)
    passed = linted and error < TOLERANCE and len(problem.measurement_df) == result["points"]
    print(
        f"{'ok' if passed else 'FAILED':6} {result['study']:20} {'linted' if linted else 'refused':7}"
        f"  batchfit {ours:<12.8g} libRoadRunner {theirs:<12.8g} off by {error:.1e}"
    )
    return bool(passed)


def main() -> None:
    logging.basicConfig(level=logging.ERROR)
    batchfit, *named = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        studies = [Path(name) for name in named] or examples(batchfit, folder) + made_up_studies(batchfit, folder)
        passed = [check(batchfit, study, folder / str(n)) for n, study in enumerate(studies)]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
