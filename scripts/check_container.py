"""Build the image and plan in it, without a Docker engine. Run as root on Debian.

It needs buildah, debootstrap, iproute2 and qemu-user-static. The image runs as its own user, on a
read-only root, in a network namespace that has only loopback.
"""

import http.client
import json
import os
import shutil
import ssl
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
EXAMPLES = sorted((PROJECT / "examples").glob("*.json"))
READY_WITHIN_S = 15
OLD_CPU = "Nehalem"  # From 2008, without AVX.


def run(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True).strip()


def build(folder: Path) -> tuple[str, str]:
    """The path of the image's root, and its configuration as JSON."""
    storage = "--root", folder / "store", "--runroot", folder / "run", "--storage-driver", "vfs"
    buildah, base = ("buildah", *storage), folder / "base"
    packages = "--include=python3,python3-venv,ca-certificates"
    run("debootstrap", "--variant=minbase", packages, "bookworm", base)
    bundle = "/etc/ssl/certs/ca-certificates.crt"  # pip in the build trusts what this host trusts.
    shutil.copy(ssl.get_default_verify_paths().cafile or bundle, f"{base}{bundle}")
    (base / "etc/pip.conf").write_text(f"[global]\ncert = {bundle}\n")
    scratch = run(*buildah, "from", "scratch")
    run(*buildah, "add", scratch, base, "/")
    run(*buildah, "commit", "--rm", scratch, "base")
    options = "--isolation", "chroot", "--pull-never", "--format", "docker"
    run(*buildah, "bud", *options, "--build-arg", "BASE=base", "--tag", "orbitrim", PROJECT)
    image = json.loads(run(*buildah, "inspect", "--type", "image", "orbitrim"))
    root = run(*buildah, "mount", run(*buildah, "from", "--pull-never", "orbitrim"))
    return root, json.dumps(image["Docker"]["config"])


def confine(root: str) -> None:
    """Make this mount and network namespace like those of a container with no network."""
    shutil.copy(str(shutil.which("qemu-x86_64-static")), f"{root}/usr/bin")
    run("ip", "link", "set", "lo", "up")
    run("mount", "--bind", root, root)
    run("mount", "-t", "proc", "proc", f"{root}/proc")
    run("mount", "-t", "tmpfs", "tmpfs", f"{root}/dev")
    for device in ("null", "urandom"):
        Path(root, "dev", device).touch()
        run("mount", "--bind", f"/dev/{device}", f"{root}/dev/{device}")
    run("install", "--directory", "--mode=1777", f"{root}/dev/shm")
    run("mount", "-o", "remount,bind,ro", root)


def ask(path: str, body: bytes | None = None) -> bytes:
    connection = http.client.HTTPConnection("127.0.0.1", 8000, timeout=60)
    connection.request("POST" if body else "GET", path, body)
    reply = connection.getresponse()
    assert reply.status == 200, (path, reply.status, reply.read())
    return reply.read()


def wait_until_ready(service: subprocess.Popen[bytes]) -> None:
    started = time.monotonic()
    while True:
        assert service.poll() is None, "the service ended"
        assert time.monotonic() - started < READY_WITHIN_S, "the service is not ready in time"
        try:
            ask("/readyz")
            return print(f"ready in {time.monotonic() - started:.1f} s")
        except ConnectionError:
            time.sleep(0.05)


def check(root: str, settings: str) -> None:
    config = json.loads(settings)
    shipped = [path.name for path in Path(root).glob("opt/orbitrim/lib/*/site-packages/pymsis/*")]
    assert len(shipped) == 1 and shipped[0].startswith("msis00f."), shipped
    confine(root)
    inside = ["chroot", f"--userspec={config['User']}", root, "env", "-i", *config["Env"]]
    assert run(*inside, "id", "-u") != "0"
    assert subprocess.run([*inside, "touch", "/tmp/x"], capture_output=True).returncode != 0
    service = subprocess.Popen([*inside, *config["Cmd"]])
    try:
        wait_until_ready(service)
        run(*inside, *config["Healthcheck"]["Test"][1:])
        for example in EXAMPLES:
            plan = json.loads(ask("/v1/plans", example.read_bytes()))
            assert plan["status"] != "approximate"
            print(f"{example.name}: {plan['status']} in {plan['window']['elapsed_s']:.3f} s")
        assert b"<img" in ask("/v1/plans?format=html", EXAMPLES[0].read_bytes())
        assert b"Orbitrim" in ask("/") and b"swagger" in ask("/docs")
    finally:
        service.terminate()
        service.wait()
    if os.uname().machine == "x86_64":
        emulated = [*inside, "qemu-x86_64-static", "-cpu", OLD_CPU, "/opt/orbitrim/bin/python"]
        command = [*emulated, "-m", "app.cli", "plan", "-"]
        done = subprocess.run(command, input=EXAMPLES[0].read_bytes(), capture_output=True)
        assert done.stdout.startswith(b"OPTIMAL") and b"Compiling" not in done.stderr, done.stderr
        print(f"an emulated {OLD_CPU} CPU plans without compiling")


if __name__ == "__main__":
    if sys.argv[1:]:
        check(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as scratch_folder:
            built = build(Path(scratch_folder))
            itself = ["unshare", "--mount", "--net", sys.executable, __file__, *built]
            sys.exit(subprocess.run(itself).returncode)
