"""A CP-SAT model for each family, for the instances of `taktd bench families`.

They rely on what those have in common: whole numbers, ids throughout, and no releases or weights
beyond those that a model reads.
"""

from collections.abc import Callable

from ortools.sat.python.cp_model import CpModel

from . import assignments, machines, pipelines, shops
from .common import Json, Reading

BUILDERS: dict[str, Callable[[CpModel, Json], Reading]] = {
    "flow-shop": pipelines.flow_shop,
    "batch-flow-shop": pipelines.batch_flow_shop,
    "job-shop": shops.job_shop,
    "task-graph": machines.task_graph,
    "parallel-machines": assignments.parallel_machines,
    "min-machines": machines.min_machines,
    "mixed-preemption": machines.mixed_preemption,
    "file-layout": assignments.file_layout,
}
