"""Schemathesis on our own OpenAPI document. ORBITRIM_FUZZ_EXAMPLES lengthens the seeded slice."""

import os
import subprocess
import sys

CHECKS = "not_a_server_error," + ",".join(
    f"{part}_conformance" for part in ("status_code", "content_type", "response_schema")
)
# 503 and 504 are documented answers. Any other 5xx is a fault.
CONFIG = '[checks.not_a_server_error]\nexpected-statuses = ["2xx", "4xx", 503, 504]\n'


def test_no_server_error_and_no_reply_outside_the_schema(server, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"),
        *("--checks", CHECKS, "--seed", "1", "--phases", "examples,coverage,fuzzing"),
        *("--max-examples", os.environ.get("ORBITRIM_FUZZ_EXAMPLES", "60")),
        *("--suppress-health-check", "all", "--generation-database", "none"),
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    print(run.stdout[-600:])
    assert run.returncode == 0 and "passed" in run.stdout, run.stdout[-5000:] + run.stderr
    assert not any(line.get("status") == 500 for line in server.log_lines())
