"""The two flow shops."""

from itertools import pairwise, permutations

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr, LinearExprT

from .common import Json, Reading, chosen, minimise_greatest, one_of, operation, start_from


class Pipeline:
    """Pieces of work that pass through all machines, each of which takes one at a time."""

    def __init__(self, model: CpModel, pieces: list[Json], horizon: int) -> None:
        self.model, self.pieces = model, pieces
        self.machines = range(len(pieces[0]["durations"]))
        self.starts = [[model.new_int_var(0, horizon, "") for _ in self.machines] for _ in pieces]
        self.ends = [
            [start + duration for start, duration in zip(starts, piece["durations"], strict=True)]
            for starts, piece in zip(self.starts, pieces, strict=True)
        ]
        for starts, ends in zip(self.starts, self.ends, strict=True):
            for before, after in pairwise(self.machines):
                model.add(starts[after] >= ends[before])
        for machine in self.machines:
            model.add_no_overlap(
                model.new_fixed_size_interval_var(starts[machine], piece["durations"][machine], "")
                for starts, piece in zip(self.starts, pieces, strict=True)
            )

    def order(self, first: int, second: int, pauses: list[int], condition: list[IntVar]) -> None:
        """On the condition, `second` follows `first` on every machine, after that one's pause."""
        for start, end, pause in zip(self.starts[second], self.ends[first], pauses, strict=True):
            self.model.add(start >= end + pause).only_enforce_if(condition)

    def operations(self, solver: CpSolver, position: int) -> list[Json]:
        piece, starts = self.pieces[position], self.starts[position]
        return [
            operation(piece, machine, solver.value(starts[machine]), piece["durations"][machine])
            for machine in self.machines
        ]


def permutation_makespan(model: CpModel, tasks: list[Json]) -> Reading:
    """Each place in the order takes a task, and has a start on each machine."""
    numbers, machines = range(len(tasks)), range(len(tasks[0]["durations"]))
    horizon = sum(sum(task["durations"]) for task in tasks)
    places = [one_of(model, numbers) for _ in tasks]
    for number in numbers:
        model.add_exactly_one(place[number] for place in places)
    starts = [[model.new_int_var(0, horizon, "") for _ in machines] for _ in places]
    ends: list[LinearExprT] = [0 for _ in machines]
    for place, row in zip(places, starts, strict=True):
        for machine, start in enumerate(row):
            durations = [task["durations"][machine] for task in tasks]
            duration = model.new_int_var(min(durations), max(durations), "")
            model.add(duration == LinearExpr.weighted_sum(list(place.values()), durations))
            for end in ends[max(machine - 1, 0) : machine + 1]:
                model.add(start >= end)
            ends[machine] = start + duration
    # Implied, but it gives a bound without waiting for the linear relaxation.
    for machine in machines:
        load = sum(task["durations"][machine] for task in tasks)
        model.add(ends[machine] >= starts[0][machine] + load)
    model.minimize(ends[-1])
    start_from(model, (places[number][number] for number in numbers))

    def solution(solver: CpSolver) -> Json:
        order = [tasks[chosen(solver, place)] for place in places]
        operations = [
            operation(task, machine, solver.value(start), task["durations"][machine])
            for task, row in zip(order, starts, strict=True)
            for machine, start in enumerate(row)
        ]
        return {"operations": operations}

    return Reading(solution)


def flow_shop(model: CpModel, instance: Json) -> Reading:
    """Intervals without overlap."""
    if instance["permutation"]:
        return permutation_makespan(model, instance["tasks"])
    tasks = instance["tasks"]
    horizon = sum(sum(task["durations"]) for task in tasks)
    line = Pipeline(model, tasks, horizon)

    def greatest(values: list[LinearExprT]) -> IntVar:
        result = model.new_int_var(0, 2 * horizon, "")
        model.add_max_equality(result, values)
        return result

    match instance["objective"]:
        case "idle_time":
            last_ends = [greatest(list(column)) for column in zip(*line.ends, strict=True)]
            for machine, last_end in enumerate(last_ends):
                model.add(last_end >= sum(task["durations"][machine] for task in tasks))
            model.minimize(sum(last_ends) - horizon)
        case "total_tardiness":
            delays = (ends[-1] - task["due"] for ends, task in zip(line.ends, tasks, strict=True))
            model.minimize(sum(greatest([0, delay]) for delay in delays))
        case other:
            raise ValueError(f"there is no model for {other}")

    def solution(solver: CpSolver) -> Json:
        rows = (line.operations(solver, position) for position in range(len(tasks)))
        return {"operations": [entry for row in rows for entry in row]}

    return Reading(solution)


def batch_flow_shop(model: CpModel, instance: Json) -> Reading:
    """A circuit through the items, whose arcs carry the setups. A task's items keep their order."""
    tasks, setups = instance["tasks"], instance["setup_times"]
    items = [
        {**task, "kind": kind, "item": item}
        for kind, task in enumerate(tasks)
        for item in range(task["count"])
    ]
    longest_setup = max(time for matrix in setups for row in matrix for time in row)
    longest_setup += max(map(max, instance["initial_setup_times"]))
    horizon = sum(sum(item["durations"]) + longest_setup for item in items)
    line = Pipeline(model, items, horizon)
    opens = open_batches(model, items, instance["min_batch_size"])
    if instance["transfer"] == "batch":
        wait_for_batches(line, opens, horizon)

    depot = len(items)
    arcs: list[tuple[int, int, IntVar]] = []

    def arc(tail: int, head: int) -> IntVar:
        arcs.append((tail, head, model.new_bool_var("")))
        return arcs[-1][2]

    for first, second in permutations(range(len(items)), 2):
        before, after = items[first], items[second]
        pauses = [matrix[before["kind"]][after["kind"]] for matrix in setups]
        if before["kind"] != after["kind"]:
            line.order(first, second, pauses, [arc(first, second)])
        elif second == first + 1:
            adjacent = arc(first, second)
            model.add_bool_or(adjacent, opens[second])
            line.order(first, second, [0] * len(pauses), [])
            line.order(first, second, pauses, [adjacent, opens[second]])
    for position, item in enumerate(items):
        if item["item"] == 0:
            leads = arc(depot, position)
            for start, row in zip(
                line.starts[position], instance["initial_setup_times"], strict=True
            ):
                model.add(start >= row[item["kind"]]).only_enforce_if(leads)
        if item["item"] == item["count"] - 1:
            arc(position, depot)
    model.add_circuit(arcs)
    minimise_greatest(model, (ends[-1] for ends in line.ends), horizon)
    start_from(model, (taken for tail, head, taken in arcs if head == tail + 1))

    def solution(solver: CpSolver) -> Json:
        batches: list[Json] = []
        operations: list[Json] = []
        for position in sorted(range(len(items)), key=lambda at: solver.value(line.starts[at][0])):
            if solver.value(opens[position]):
                batches.append({"task": items[position]["id"], "size": 0})
            batches[-1]["size"] += 1
            labels = {"item": items[position]["item"], "batch": len(batches) - 1}
            operations += [entry | labels for entry in line.operations(solver, position)]
        return {"batches": batches, "operations": operations}

    return Reading(solution)


def open_batches(model: CpModel, items: list[Json], least: int) -> list[IntVar]:
    """For each item, whether it is the first of its batch."""
    opens = [model.new_bool_var("") for _ in items]
    for position, item in enumerate(items):
        left = item["count"] - item["item"]
        if item["item"] == 0 or left < least:
            model.add(opens[position] == int(item["item"] == 0))
        model.add_at_most_one(opens[position : position + min(least, left)])
    return opens


def wait_for_batches(line: Pipeline, opens: list[IntVar], horizon: int) -> None:
    """No item moves on before the last of its batch is done."""
    model = line.model
    for machine in line.machines[:-1]:
        done = [model.new_int_var(0, horizon, "") for _ in opens]
        for position, moment in enumerate(done):
            model.add(moment >= line.ends[position][machine])
            model.add(line.starts[position][machine + 1] >= moment)
            if position > 0:
                model.add(done[position - 1] >= moment).only_enforce_if(~opens[position])
