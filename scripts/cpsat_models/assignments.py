"""Problems in which only the place of each thing matters, and not its time."""

from collections import defaultdict

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from .common import Json, Reading, chosen, minimise_greatest, one_of, operation, start_from


class Loads:
    """Tasks that run back to back, each on one of the machines that it has a duration for."""

    def __init__(self, model: CpModel, tasks: list[Json], options: list[dict[int, int]]) -> None:
        self.entries = [
            (task, durations, one_of(model, durations))
            for task, durations in zip(tasks, options, strict=True)
        ]

    def of(self, machine: int) -> LinearExpr:
        able = (entry for entry in self.entries if machine in entry[1])
        return LinearExpr.sum(
            [choice[machine] * durations[machine] for _, durations, choice in able]
        )

    def operations(self, solver: CpSolver) -> list[Json]:
        free: defaultdict[int, int] = defaultdict(int)
        operations = []
        for task, durations, choice in self.entries:
            machine = chosen(solver, choice)
            operations.append(operation(task, machine, free[machine], durations[machine]))
            free[machine] += durations[machine]
        return operations

    def reading(self) -> Reading:
        return Reading(lambda solver: {"operations": self.operations(solver)})


def parallel_machines(model: CpModel, instance: Json) -> Reading:
    """The assignment model."""
    tasks = instance["tasks"]
    loads = Loads(model, tasks, [dict(enumerate(task["durations"])) for task in tasks])
    most = sum(min(task["durations"]) for task in tasks)
    minimise_greatest(model, map(loads.of, range(len(instance["machines"]))), most)
    fastest = (choice[min(times, key=times.__getitem__)] for _, times, choice in loads.entries)
    start_from(model, fastest)
    return loads.reading()


def bin_packing(model: CpModel, tasks: list[Json], length: int) -> Reading:
    """The assignment model, on as many machines as first fit decreasing needs."""
    tasks = sorted(tasks, key=lambda task: -task["duration"])
    filled = [0] * len(tasks)
    for task in tasks:
        first_fit = next(at for at, load in enumerate(filled) if load + task["duration"] <= length)
        filled[first_fit] += task["duration"]
    machines = range(sum(load > 0 for load in filled))
    # Machines are alike, so the k-th task needs only the first k.
    options = [
        dict.fromkeys(machines[: at + 1], int(task["duration"])) for at, task in enumerate(tasks)
    ]
    loads = Loads(model, tasks, options)
    used = [model.new_bool_var("") for _ in machines]
    for machine in machines:
        model.add(loads.of(machine) <= length * used[machine])
        if machine > 0:
            model.add_implication(used[machine], used[machine - 1])
    model.add(length * sum(used) >= sum(filled))
    model.minimize(sum(used))
    return loads.reading()


def mixed_makespan(model: CpModel, instance: Json, hosts: list[int]) -> Reading:
    """Machines run their non-preemptive tasks first.

    The rest then fits exactly if, for every k, its k longest tasks fit the time left on some k
    machines.
    """
    steps = 1000
    rigid = [task for task in instance["tasks"] if not task["preemptive"]]
    rest = [task for task in instance["tasks"] if task["preemptive"]]
    rest.sort(key=lambda task: -task["work"])
    loads = Loads(model, rigid, [dict.fromkeys(hosts, task["work"]) for task in rigid])
    total = sum(task["work"] for task in instance["tasks"])
    machines = sorted(range(len(instance["machines"])), key=lambda machine: machine in hosts)
    makespan = model.new_int_var(-(-steps * total // len(machines)), steps * total, "")
    spare = [makespan - steps * loads.of(machine) for machine in machines]
    for time in spare:
        model.add(time >= 0)
    for count in range(1, min(len(rest) + 1, len(machines))):
        model.add(sum(spare[:count]) >= steps * sum(task["work"] for task in rest[:count]))
    model.minimize(makespan)

    def solution(solver: CpSolver) -> Json:
        operations, end = loads.operations(solver), solver.value(makespan)
        room = dict(zip(machines, map(solver.value, spare), strict=True))
        for task in rest:
            # Fill the largest room that is too small, and begin in the next larger one.
            work = steps * task["work"]
            larger = min((at for at in room if room[at] >= work), key=room.__getitem__)
            smaller = sorted((at for at in room if 0 < room[at] < work), key=room.__getitem__)
            for machine in [*smaller[-1:], larger]:
                start, length = end - room[machine], min(work, room[machine])
                operations.append(operation(task, machine, start / steps, length / steps))
                room[machine] -= length
                work -= length
        return {"operations": operations}

    return Reading(solution, steps_per_unit=steps, covers_every_plan=False)


def file_layout(model: CpModel, instance: Json) -> Reading:
    """Each module takes a file, which then holds its fields and sets the length that it reads."""
    modules, files = instance["modules"], range(instance["max_files"])
    used = {field for module in modules for field in module["fields"]}
    sizes = {field["id"]: field["size"] for field in instance["fields"] if field["id"] in used}
    total = sum(sizes.values())
    holds = [{field: model.new_bool_var("") for field in sizes} for _ in files]
    lengths = [model.new_int_var(0, total, "") for _ in files]
    for length, held in zip(lengths, holds, strict=True):
        model.add(length == sum(size * held[field] for field, size in sizes.items()))
    for field in sizes:
        model.add_bool_or([held[field] for held in holds])

    # Files are alike, so the k-th module needs only the first k.
    choices = [one_of(model, files[: position + 1]) for position in range(len(modules))]
    unread: list[IntVar] = []
    for module, choice in zip(modules, choices, strict=True):
        own = sum(sizes[field] for field in module["fields"])
        unread.append(model.new_int_var(0, total - own, ""))
        for file, taken in choice.items():
            model.add_bool_and(holds[file][field] for field in module["fields"]).only_enforce_if(
                taken
            )
            model.add(unread[-1] == lengths[file] - own).only_enforce_if(taken)
    within = LinearExpr.weighted_sum(unread, [module["weight"] for module in modules])
    model.add(sum(lengths) >= total)
    model.minimize(within + sum(lengths) - total)

    def solution(solver: CpSolver) -> Json:
        layout: defaultdict[int, Json] = defaultdict(lambda: {"modules": [], "fields": []})
        for module, choice in zip(modules, choices, strict=True):
            file = layout[chosen(solver, choice)]
            file["modules"].append(module["id"])
            file["fields"] = sorted({*file["fields"], *module["fields"]})
        return {"files": list(layout.values())}

    return Reading(solution)
