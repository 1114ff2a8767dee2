"""Problems in which each task takes a time and one of several machines."""

from collections import defaultdict

from ortools.sat.python.cp_model import CpModel, CpSolver, IntervalVar, IntVar, LinearExprT

from .assignments import bin_packing, mixed_makespan
from .common import Json, Reading, chosen, minimise_greatest, one_of, operation


class Timed:
    """An interval per task, of which at most `capacity` run at once."""

    def __init__(
        self, model: CpModel, tasks: list[Json], horizon: int, capacity: LinearExprT
    ) -> None:
        self.tasks = tasks
        self.starts = [model.new_int_var(task.get("release", 0), horizon, "") for task in tasks]
        self.ends = [model.new_int_var(0, task.get("deadline", horizon), "") for task in tasks]
        self.lengths = [
            task["duration"] if "duration" in task else model.new_int_var(1, horizon, "")
            for task in tasks
        ]
        spans = zip(self.starts, self.lengths, self.ends, strict=True)
        intervals = [model.new_interval_var(*span, "") for span in spans]
        model.add_cumulative(intervals, [1] * len(tasks), capacity)
        self.choices: list[dict[int, IntVar]] = []

    def choose_machines(self, model: CpModel, options: list[dict[int, int]]) -> None:
        """For machines that differ: each task takes one of those that it has a duration for."""
        lanes: defaultdict[int, list[IntervalVar]] = defaultdict(list)
        for start, length, durations in zip(self.starts, self.lengths, options, strict=True):
            choice = one_of(model, durations)
            self.choices.append(choice)
            model.add(
                length == sum(durations[machine] * taken for machine, taken in choice.items())
            )
            for machine, taken in choice.items():
                interval = model.new_optional_fixed_size_interval_var(
                    start, durations[machine], taken, ""
                )
                lanes[machine].append(interval)
        for lane in lanes.values():
            model.add_no_overlap(lane)

    def solution(self, solver: CpSolver) -> Json:
        """Where machines are alike, each task takes the first that is free."""
        free, operations = [0] * len(self.tasks), []
        for start, position in sorted((solver.value(at), i) for i, at in enumerate(self.starts)):
            length = solver.value(self.lengths[position])
            if self.choices:
                machine = chosen(solver, self.choices[position])
            else:
                machine = next(machine for machine, time in enumerate(free) if time <= start)
                free[machine] = start + length
            operations.append(operation(self.tasks[position], machine, start, length))
        return {"operations": operations}


def task_graph(model: CpModel, instance: Json) -> Reading:
    """One cumulative constraint, and for unrelated machines an optional interval on each."""
    tasks = instance["tasks"]
    horizon = sum(task.get("duration") or max(task["durations"]) for task in tasks)
    timed = Timed(model, tasks, horizon, len(instance["machines"]))
    if "durations" in tasks[0]:
        timed.choose_machines(model, [dict(enumerate(task["durations"])) for task in tasks])
    ends = {task["id"]: end for task, end in zip(tasks, timed.ends, strict=True)}
    for task, start in zip(tasks, timed.starts, strict=True):
        for earlier in task["depends_on"]:
            model.add(start >= ends[earlier])
    if instance["objective"] == "makespan":
        minimise_greatest(model, timed.ends, horizon)
    else:
        model.minimize(sum(timed.ends))
    return Reading(timed.solution)


def min_machines(model: CpModel, instance: Json) -> Reading:
    """The least capacity of a cumulative constraint; with one window for all, bin packing."""
    tasks = instance["tasks"]
    horizon = max(task["deadline"] for task in tasks)
    if all((task["release"], task["deadline"]) == (0, horizon) for task in tasks):
        return bin_packing(model, tasks, horizon)
    machines = model.new_int_var(1, len(tasks), "")
    model.minimize(machines)
    return Reading(Timed(model, tasks, horizon, machines).solution)


def mixed_preemption(model: CpModel, instance: Json) -> Reading:
    """For machines of speed 1. CP-SAT has no preemption, so each model covers only some plans.

    With due dates, no task is interrupted. The generator cuts its instances from such a plan.
    """
    machines = range(len(instance["machines"]))
    hosts = [at for at in machines if not instance["machines"][at]["preemptive_only"]]
    if instance["objective"] == "makespan":
        return mixed_makespan(model, instance, hosts)
    tasks = [
        task
        | {"duration": task["work"]}
        | ({} if task["preemptive"] else {"deadline": instance["horizon"]})
        for task in instance["tasks"]
    ]
    horizon = instance["horizon"] + sum(task["work"] for task in tasks)
    timed = Timed(model, tasks, horizon, len(machines))
    options = [
        dict.fromkeys(machines if task["preemptive"] else hosts, task["work"]) for task in tasks
    ]
    timed.choose_machines(model, options)
    delays = (
        end - task["due"] for task, end in zip(tasks, timed.ends, strict=True) if "due" in task
    )
    minimise_greatest(model, delays, horizon)
    return Reading(timed.solution, covers_every_plan=False)
