#!/usr/bin/env python3
"""Runs a graph of commands on worker threads, in the order that a running taktd plans.

    executor.py WORK.json [--url URL] [--workers N] [--kill WORKER]

WORK.json lists the tasks of a `task-graph`, in seconds, each with a `command`:

    [{"id": "fetch", "duration": 2, "command": ["sleep", "1"]},
     {"id": "build", "duration": 5, "depends_on": ["fetch"], "command": ["make"]}]

Each worker is a machine. It takes its next task from the job's agenda, and reports when that starts
and ends, so the plan follows the real durations. A command that fails is planned again, twice at
most. When a worker dies, its task is reported as failed and its machine is removed, and the others
take over. `--kill` shows that, by making a worker die in its first task.

It needs only the standard library. Set TAKTD_API_KEY if the service has keys.
"""

import argparse
import http.client
import json
import os
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

Json = dict[str, Any]

MOST_RUNS = 3
REQUEST_TRIES = 30
LONGEST_WAIT_SECONDS = 20.0
# No repair changes what starts while it searches, so searches are kept shorter than tasks.
REPAIR_SECONDS = 0.1


class ServiceError(Exception):
    """The service refused a request, or stayed away."""


class ConflictError(ServiceError):
    """The job is not in a state to do what was asked."""


@dataclass
class Service:
    url: str

    def call(
        self, path: str, body: Json | None = None, headers: dict[str, str] | None = None
    ) -> tuple[Json | None, str]:
        """Gives the answer (None if it is unchanged) and its ETag. Outlasts a restart."""
        headers = {"Content-Type": "application/json", **(headers or {})}
        if key := os.environ.get("TAKTD_API_KEY"):
            headers["Authorization"] = f"Bearer {key}"
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers)
        for _ in range(REQUEST_TRIES):
            try:
                with urllib.request.urlopen(request, timeout=2 * LONGEST_WAIT_SECONDS) as response:
                    return json.load(response), response.headers.get("ETag", "")
            except urllib.error.HTTPError as error:
                if error.code == 304:
                    return None, error.headers["ETag"]
                if error.code not in (429, 503):
                    kind = ConflictError if error.code == 409 else ServiceError
                    raise kind(f"{error.code}: {error.read().decode()}") from error
            except (OSError, http.client.HTTPException) as error:
                print(f"{self.url}: {error}; trying again", file=sys.stderr)
            time.sleep(1)
        raise ServiceError(f"{self.url} does not answer")


@dataclass
class Cluster:
    """One job, and the workers that carry it out."""

    service: Service
    job: str
    commands: dict[str, list[str]]
    doomed: str | None
    # The task that each worker has taken.
    taken: dict[str, str] = field(default_factory=dict)
    finished: set[str] = field(default_factory=set)
    runs: Counter[str] = field(default_factory=Counter)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def report(self, *changes: Json) -> None:
        # The id makes it safe to send the request again.
        body = {"id": str(uuid.uuid4()), "changes": changes}
        self.service.call(f"{self.job}/changes", body, {"Prefer": "return=minimal"})

    def cancel(self) -> None:
        """Ends the job's life, which stops every worker after its present task."""
        # A conflict means that its life has ended already.
        with suppress(ConflictError):
            self.service.call(f"{self.job}/cancel", {})

    def take(self, worker: str, task: str) -> bool:
        """A repair may move a task between one worker's look at the agenda and another's."""
        with self.lock:
            if task in self.finished or task in self.taken.values():
                return False
            self.taken[worker] = task
            self.runs[task] += 1
            return True

    def next_task(self, worker: str) -> str | None:
        """Waits until the worker's next task may start. None once the job is over."""
        path = f"{self.job}/agenda?machine={worker}&limit=1"
        upcoming: list[Json] = []
        tag = ""
        wait = 0.0
        while True:
            headers = {"If-None-Match": tag, "Prefer": f"wait={wait:.3f}"}
            agenda, tag = self.service.call(path, headers=headers)
            if agenda is not None:
                if not agenda["live"]:
                    return None
                upcoming = agenda["machines"][0]["next"]
            wait = LONGEST_WAIT_SECONDS
            if upcoming and upcoming[0]["ready"]:
                task: str = upcoming[0]["task"]
                start = datetime.fromisoformat(upcoming[0]["starts_at"]).timestamp()
                if (delay := start - time.time()) > 0:
                    wait = min(wait, delay)
                elif self.take(worker, task):
                    return task

    def work(self, worker: str) -> None:
        while (task := self.next_task(worker)) is not None:
            self.report({"type": "started", "task": task, "machine": worker})
            if worker == self.doomed:
                raise RuntimeError("killed")
            succeeded = run(self.commands[task])
            outcome = "finished" if succeeded else "failed"
            print(f"{worker}: {task} {outcome}\n", end="", flush=True)
            self.release(worker, succeeded)

    def release(self, worker: str, succeeded: bool) -> None:
        """Reports the end of the worker's task, and lets any worker take a failed one again."""
        task = self.taken[worker]
        # Whoever reads the new agenda takes a task only after this.
        with self.lock:
            outcome = "finished" if succeeded else "failed"
            self.report({"type": outcome, "task": task, "machine": worker})
            if not succeeded and self.runs[task] >= MOST_RUNS:
                # It stays taken, so that no other worker runs it once more.
                self.cancel()
                return
            del self.taken[worker]
            if succeeded:
                self.finished.add(task)

    def replace(self, worker: str) -> None:
        """Hands a dead worker's work to the others."""
        changes: list[Json] = [{"type": "remove_machine", "machine": worker}]
        with self.lock:
            if (task := self.taken.pop(worker, None)) is not None:
                changes.insert(0, {"type": "failed", "task": task, "machine": worker})
            self.report(*changes)


def run(command: list[str]) -> bool:
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, check=False).returncode == 0
    except OSError as error:
        print(f"{command[0]}: {error}", file=sys.stderr)
        return False


def read_work(path: Path) -> tuple[list[Json], dict[str, list[str]]]:
    """Gives the tasks without their commands, and each task's command by its id."""
    tasks = json.loads(path.read_text())
    if not isinstance(tasks, list):
        raise ValueError("must be a list of tasks")
    commands: dict[str, list[str]] = {}
    for number, task in enumerate(tasks, 1):
        if not isinstance(task, dict) or "id" not in task:
            raise ValueError(f"task {number} needs an `id`")
        command = task.pop("command", None)
        is_strings = isinstance(command, list) and all(isinstance(word, str) for word in command)
        if not (is_strings and command):
            raise ValueError(f"task {number} needs a `command`, as a list of strings")
        commands[str(task["id"])] = command
    return tasks, commands


def submit(service: Service, tasks: list[Json], workers: list[str]) -> str:
    """Gives the job's path once it has a plan, whose time 0 is that moment."""
    request = {
        "instance": {"machines": [{"id": worker} for worker in workers], "tasks": tasks},
        "options": {"time_limit_seconds": 0.5},
        "repair_options": {"time_limit_seconds": REPAIR_SECONDS},
        "execution": {"cluster": f"executor-{uuid.uuid4()}"},
        "tracking": "reported",
    }
    job, _ = service.call("/v1/task-graph/jobs", request, {"Idempotency-Key": str(uuid.uuid4())})
    while job is not None and job["status"] in ("queued", "running"):
        headers = {"Prefer": f"wait={LONGEST_WAIT_SECONDS}"}
        job, _ = service.call(f"/v1/jobs/{job['id']}", headers=headers)
    if job is None or not job["live"]:
        raise ServiceError(f"there is no plan: {job}")
    return f"/v1/jobs/{job['id']}"


def supervise(cluster: Cluster, workers: list[str]) -> None:
    with ThreadPoolExecutor(len(workers)) as threads:
        running = {threads.submit(cluster.work, worker): worker for worker in workers}
        try:
            for ended in as_completed(running):
                if error := ended.exception():
                    print(f"{running[ended]} died: {error}\n", end="", flush=True)
                    cluster.replace(running[ended])
        except (ServiceError, KeyboardInterrupt):
            cluster.cancel()
            raise


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, help="the tasks, as JSON")
    parser.add_argument("--url", default="http://127.0.0.1:8080")
    parser.add_argument("--workers", type=int, default=3, help="named W1, W2, …")
    parser.add_argument("--kill", metavar="WORKER", help="make it die in its first task")
    arguments = parser.parse_args()

    try:
        tasks, commands = read_work(arguments.work)
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.work}: {error}")
    workers = [f"W{number + 1}" for number in range(arguments.workers)]
    if arguments.kill not in (None, *workers):
        parser.error(f"--kill must name one of: {', '.join(workers)}")
    service = Service(arguments.url)
    try:
        cluster = Cluster(service, submit(service, tasks, workers), commands, arguments.kill)
        print(f"job: {service.url}{cluster.job}", flush=True)
        supervise(cluster, workers)
    except ServiceError as error:
        sys.exit(str(error))
    if unfinished := sorted(commands.keys() - cluster.finished):
        sys.exit(f"not finished: {', '.join(unfinished)}")


if __name__ == "__main__":
    main()
