"""The job shop."""

from collections import defaultdict

from ortools.sat.python.cp_model import CpModel, CpSolver, IntervalVar, IntVar

from .common import Json, Reading, chosen, minimise_greatest, one_of, operation


def job_shop(model: CpModel, instance: Json) -> Reading:
    """An optional interval for each step on each of its machines; for the makespan."""
    positions = {machine["id"]: at for at, machine in enumerate(instance["machines"])}

    def durations_of(step: Json) -> dict[int, int]:
        if "durations" in step:
            return {positions[machine]: time for machine, time in step["durations"].items()}
        machines = step.get("machines") or [step["machine"]]
        return {positions[machine]: step["duration"] for machine in machines}

    tasks = instance["tasks"]
    horizon = sum(max(durations_of(step).values()) for task in tasks for step in task["steps"])
    lanes: defaultdict[int, list[IntervalVar]] = defaultdict(list)
    steps: list[tuple[Json, int, IntVar, dict[int, IntVar]]] = []
    task_ends = []
    for task in tasks:
        end = model.new_constant(0)
        for number, step in enumerate(task["steps"]):
            durations = durations_of(step)
            start = model.new_int_var(0, horizon, "")
            model.add(start >= end)
            choice = one_of(model, durations)
            end = model.new_int_var(0, horizon, "")
            model.add(end == start + sum(durations[at] * taken for at, taken in choice.items()))
            for machine, taken in choice.items():
                lanes[machine].append(
                    model.new_optional_fixed_size_interval_var(start, durations[machine], taken, "")
                )
            steps.append((task, number, start, choice))
        task_ends.append(end)
    for lane in lanes.values():
        model.add_no_overlap(lane)
    minimise_greatest(model, task_ends, horizon)

    def solution(solver: CpSolver) -> Json:
        operations = []
        for task, number, start, choice in steps:
            machine = chosen(solver, choice)
            duration = durations_of(task["steps"][number])[machine]
            timed = operation(task, machine, solver.value(start), duration)
            operations.append(timed | {"step": number})
        return {"operations": operations}

    return Reading(solution)
