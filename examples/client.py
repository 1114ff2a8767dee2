#!/usr/bin/env python3
"""Solves a flow shop on a running taktd, fails a machine, and prints both plans' values.

    client.py [URL]

It needs only the standard library. Set TAKTD_API_KEY if the service has keys.
"""

import json
import os
import sys
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def call(url: str, body: Json | None = None) -> Json:
    """Sends a request, and asks the service to answer once the job is finished."""
    headers = {"Content-Type": "application/json", "Prefer": "wait=30"}
    if key := os.environ.get("TAKTD_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    data = None if body is None else json.dumps(body).encode()
    try:
        with urllib.request.urlopen(urllib.request.Request(url, data, headers)) as response:
            answer: Json = json.load(response)
    except urllib.error.HTTPError as error:
        sys.exit(f"{error.code}: {json.load(error)['detail']}")
    except urllib.error.URLError as error:
        sys.exit(f"{url}: {error.reason}")
    return answer


def finished(service: str, job: Json) -> Json:
    while job["status"] in ("queued", "running"):
        job = call(f"{service}/v1/jobs/{job['id']}")
    if job["status"] != "succeeded":
        sys.exit(f"the job is {job['status']}: {job.get('error', '')}")
    return job


def main() -> None:
    service = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8080"
    request = json.loads(Path(__file__).with_name("flow-shop.json").read_text())
    job = finished(service, call(f"{service}/v1/flow-shop/jobs", request))
    print("planned:", job["result"]["objective"])

    failure = {"machine": "denoise", "at": 30, "duration": 60}
    job = finished(service, call(f"{service}/v1/jobs/{job['id']}/failures", failure))
    print("only pushed back:", job["result"]["rescheduling"]["shifted_value"])
    print("repaired:", job["result"]["objective"])
    print(f"chart: {service}/v1/jobs/{job['id']}/result?format=svg")


if __name__ == "__main__":
    main()
