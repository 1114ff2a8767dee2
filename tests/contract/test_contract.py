"""Holds a running taktd to its OpenAPI spec, with tools that know nothing else about it."""

import importlib
import json
import os
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("TAKTD_BINARY", ROOT / "target/debug/taktd")
FAMILIES = sorted(path.stem for path in (ROOT / "examples").glob("*.json"))
TOOLS = Path(sys.executable).parent
KEY = "contract-key"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    database = f"sqlite://{tmp_path_factory.mktemp('service')}/taktd.db"
    flags = ["--listen", "127.0.0.1:0", "--database-url", database, "--log", "warn"]
    # Generated requests must not keep the cores busy.
    limits = ["--max-time-limit-seconds", "2", "--max-threads", "1", "--max-operations", "20000"]
    with subprocess.Popen(
        [BINARY, "serve", *flags, *limits],
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, "TAKTD_API_KEYS": KEY},
    ) as process:
        try:
            yield process.stdout.readline().split()[1].removesuffix("/v1")
        finally:
            process.kill()


@pytest.fixture(scope="module")
def generated_client(service, tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    command = [TOOLS / "openapi-python-client", "generate", "--url", f"{service}/openapi.json"]
    path = f"{TOOLS}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        [*command, "--meta", "none", "--output-path", folder / "taktd_client"],
        check=True,
        env={**os.environ, "PATH": path},
    )
    sys.path.insert(0, str(folder))
    return importlib.import_module("taktd_client").AuthenticatedClient(service, token=KEY)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_generated_client_solves_the_example(generated_client, family):
    name = family.replace("-", "_")
    models = importlib.import_module("taktd_client.models")
    submit = importlib.import_module(f"taktd_client.api.{name}.submit_{name}")
    get_job = importlib.import_module("taktd_client.api.jobs.get_job")
    request_type = getattr(models, f"{name.title().replace('_', '')}JobRequest")
    request = request_type.from_dict(json.loads((ROOT / f"examples/{family}.json").read_text()))

    job = submit.sync(client=generated_client, body=request, time_limit_seconds=0.2)
    assert isinstance(job, models.Job), job
    job = get_job.sync(job.id, client=generated_client, prefer="wait=60")

    assert job.status == "succeeded"
    assert job.result.outcome in ("optimal", "feasible")
    assert job.result.objective.lower_bound <= job.result.objective.value


def test_the_example_client_runs(service):
    run = subprocess.run(
        [sys.executable, ROOT / "examples/client.py", service],
        env={**os.environ, "TAKTD_API_KEY": KEY},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "repaired:" in run.stdout


def test_schemathesis_finds_no_server_error_and_no_mismatch(service, tmp_path):
    # Left out: that every request of the right shape is accepted. Most rules of an instance, such
    # as unique ids, cannot be said in a schema.
    checks = [
        "not_a_server_error",
        "status_code_conformance",
        "content_type_conformance",
        "response_headers_conformance",
        "response_schema_conformance",
    ]
    command = [TOOLS / "schemathesis", "run", f"{service}/openapi.json", "--seed", "1"]
    command += ["--header", f"Authorization: Bearer {KEY}", "--checks", ",".join(checks)]
    command += ["--max-examples", os.environ.get("TAKTD_TEST_EXAMPLES", "10")]
    command += ["--phases", "examples,fuzzing,stateful", "--request-timeout", "90"]
    # A stream of events has no end to wait for.
    command += ["--exclude-operation-id", "follow_events", "--suppress-health-check", "all"]
    subprocess.run(command, cwd=tmp_path, check=True)

    headers = {"Authorization": f"Bearer {KEY}"}
    request = urllib.request.Request(f"{service}/v1/jobs?status=failed", headers=headers)
    with urllib.request.urlopen(request) as response:
        assert json.load(response)["jobs"] == []
