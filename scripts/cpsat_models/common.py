"""What the models share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, CpModel, CpSolver, IntVar, LinearExprT

Json = dict[str, Any]


@dataclass(frozen=True)
class Reading:
    """How to read a solved model."""

    solution: Callable[[CpSolver], Json]
    steps_per_unit: int = 1
    # If not, the model's bound does not hold for the problem.
    covers_every_plan: bool = True


def operation(task: Json, machine: int, start: float, duration: float) -> Json:
    end = start + duration
    return {"task": task["id"], "machine": f"M{machine + 1}", "start": start, "end": end}


def one_of(model: CpModel, options: Iterable[int]) -> dict[int, IntVar]:
    choice = {option: model.new_bool_var("") for option in options}
    model.add_exactly_one(choice.values())
    return choice


def chosen(solver: CpSolver, choice: dict[int, IntVar]) -> int:
    return next(option for option, taken in choice.items() if solver.value(taken))


def start_from(model: CpModel, choices: Iterable[IntVar]) -> None:
    """Hints the whole plan that these choices lead to.

    On large models CP-SAT otherwise spends its time on finding any plan at all.
    """
    fixed, solver = model.clone(), CpSolver()
    fixed.add_bool_and(fixed.get_bool_var_from_proto_index(choice.index) for choice in choices)
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = 2
    if solver.solve(fixed) in (OPTIMAL, FEASIBLE):
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)


def minimise_greatest(model: CpModel, values: Iterable[LinearExprT], most: int) -> None:
    greatest = model.new_int_var(0, most, "")
    for value in values:
        model.add(greatest >= value)
    model.minimize(greatest)
