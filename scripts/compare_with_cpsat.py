#!/usr/bin/env python3
"""Runs taktd and OR-Tools CP-SAT in turn on the `families` set, and prints a Markdown table.

Needs `pip install ortools`. Every plan of CP-SAT's must pass `taktd check`, and neither solver's
plan may be better than the other's bound; otherwise the script ends with an error.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from cpsat_models import BUILDERS
from cpsat_models.common import Json
from ortools.sat.python import cp_model

# On larger models, probing takes up much of a time limit of seconds before the search begins.
MOST_PROBED_VARIABLES = 1500


@dataclass(frozen=True)
class Result:
    """A value is infinite without a plan, and a bound is None where it proves nothing."""

    value: float
    bound: float | None
    seconds: float

    def cells(self) -> list[str]:
        return [figure(self.value), figure(self.bound), f"{self.seconds:.2f}"]


def figure(number: float | None) -> str:
    if number is None:
        return ""
    return "no plan" if math.isinf(number) else f"{number:.2f}".rstrip("0").rstrip(".")


def is_below(first: float, second: float) -> bool:
    return first < second and not math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-5)


def taktd(flags: argparse.Namespace, *words: object, given: str = "") -> str:
    command = [flags.taktd, *map(str, words)]
    try:
        ended = subprocess.run(command, input=given, capture_output=True, text=True, check=False)
    except OSError as error:
        sys.exit(f"cannot run {flags.taktd}: {error.strerror}; build it, or give --taktd")
    if ended.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{ended.stdout}{ended.stderr}")
    return ended.stdout


def write_instances(flags: argparse.Namespace, folder: Path) -> list[tuple[str, Path]]:
    """Gives each instance's family and file."""
    runs = folder / "runs.csv"
    choice = ["--seed", flags.seed, "--filter", flags.filter, "--time-limit", 0]
    taktd(flags, "bench", "families", *choice, "--write-instances", folder, "--csv", runs)
    rows = csv.DictReader(runs.read_text().splitlines())
    return [(row["family"], folder / row["set"] / f"{row['instance']}.json") for row in rows]


def run_taktd(flags: argparse.Namespace, family: str, path: Path) -> Result:
    limits = ["--time-limit", flags.taktd_seconds, "--threads", flags.threads, "--seed", flags.seed]
    report = json.loads(taktd(flags, "solve", family, path, *limits, "--output", "json"))
    objective = report["objective"]
    return Result(objective["value"], objective["lower_bound"], report["stats"]["seconds"])


def run_cpsat(flags: argparse.Namespace, family: str, path: Path) -> Result:
    """Building the model and its hint does not count towards CP-SAT's time."""
    instance: Json = json.loads(path.read_text())
    model = cp_model.CpModel()
    reading = BUILDERS[family](model, instance)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = flags.cpsat_seconds
    solver.parameters.num_workers = flags.threads
    solver.parameters.random_seed = flags.seed % 2**31
    if len(model.proto.variables) > MOST_PROBED_VARIABLES:
        solver.parameters.cp_model_probing_level = 0
    status = solver.solve(model)
    if status == cp_model.UNKNOWN:
        return Result(math.inf, None, solver.wall_time)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        sys.exit(f"{path.stem}: CP-SAT finds the model {solver.status_name(status)}")

    plan = json.dumps(reading.solution(solver))
    verdict = json.loads(taktd(flags, "check", family, path, "-", "--output", "json", given=plan))
    value = verdict["objective"]["value"]
    claimed = solver.objective_value / reading.steps_per_unit
    bound = max(0.0, solver.best_objective_bound / reading.steps_per_unit)
    # Short of the optimum, slack in a model may make a plan better than CP-SAT knows.
    if is_below(claimed, value) or is_below(value, bound):
        sys.exit(f"{path.stem}: the model has {bound} to {claimed}, but its plan has {value}")
    return Result(value, bound if reading.covers_every_plan else None, solver.wall_time)


def winner(name: str, ours: Result, theirs: Result) -> str:
    for first, second in ((ours, theirs), (theirs, ours)):
        if second.bound is not None and is_below(first.value, second.bound):
            sys.exit(f"{name}: a plan of {first.value} refutes the bound of {second.bound}")
    if is_below(ours.value, theirs.value):
        return "taktd"
    return "CP-SAT" if is_below(theirs.value, ours.value) else "tie"


def markdown(rows: list[list[str]]) -> str:
    """The first row holds the headings. All columns but the first are aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *(":".rjust(width, "-") for width in widths[1:])]

    def line(row: list[str]) -> str:
        cells = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        return f"| {' | '.join(cells)} |"

    return "\n".join(map(line, [rows[0], rule, *rows[1:]]))


def read_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    built = Path(__file__).resolve().parent.parent / "target" / "release" / "taktd"
    parser.add_argument("--taktd", default=str(built), help="the binary")
    parser.add_argument("--taktd-seconds", type=float, default=1, help="taktd's time limit")
    parser.add_argument("--cpsat-seconds", type=float, default=10, help="CP-SAT's time limit")
    parser.add_argument("--threads", type=int, default=2, help="for each solver")
    parser.add_argument("--seed", type=int, default=0, help="of the instances and the searches")
    parser.add_argument("--filter", default="", help="as for `taktd bench`")
    return parser.parse_args()


def main() -> None:
    flags = read_flags()
    rows = [["Instance", "taktd", "Bound", "Seconds", "CP-SAT", "Bound", "Seconds", "Better"]]
    with tempfile.TemporaryDirectory() as folder:
        instances = write_instances(flags, Path(folder))
        for number, (family, path) in enumerate(instances, start=1):
            print(f"{number}/{len(instances)} {path.stem}", file=sys.stderr)
            ours, theirs = run_taktd(flags, family, path), run_cpsat(flags, family, path)
            better = winner(path.stem, ours, theirs)
            rows.append([path.stem, *ours.cells(), *theirs.cells(), better])
    wins = Counter(row[-1] for row in rows[1:])
    print(
        f"taktd for {flags.taktd_seconds:g} s against OR-Tools "
        f"{version('ortools')} CP-SAT for {flags.cpsat_seconds:g} s. "
        f"Threads {flags.threads}, seed {flags.seed}.\n\n{markdown(rows)}\n\n"
        f"taktd is better on {wins['taktd']}, CP-SAT on {wins['CP-SAT']}, and {wins['tie']} tie."
    )


if __name__ == "__main__":
    main()
