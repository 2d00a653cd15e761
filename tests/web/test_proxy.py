"""HEAD, and the manual's nginx example with a real nginx."""

import contextlib
import os
import re
import shutil
import ssl
import subprocess

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.server import eventually, free_port
from tests.support.shared import ROOT
from tests.web.test_browser import browser  # noqa: F401 (a fixture)
from tests.web.test_deadlines import QUICK


@pytest.mark.parametrize(
    "path", ["/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics", "/static/page.js"]
)
def test_head_is_get_without_the_body(server, path):
    head, get = server.client.head(path), server.client.get(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-type"] == get.headers["content-type"]
    assert path == "/metrics" or int(head.headers["content-length"]) == len(get.content)


@pytest.fixture(scope="module")
def proxy(server, tmp_path_factory):
    """A client of the example as printed, but for its ports and the folder of its keys."""
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if nginx is None or not shutil.which("openssl"):
        pytest.skip("nginx or openssl is not installed")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    certify = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
    )
    subprocess.run(certify.split(), cwd=folder, check=True, capture_output=True)
    manual = (ROOT / "docs/deployment.md").read_text()
    example = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    example = re.sub(r":800\d;", f":{server.port};", example).replace("/etc/orbitrim", str(folder))
    example = example.replace("listen 443", f"listen 127.0.0.1:{port}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}"
        f"http {{ access_log off; {scratch} {example} }}"
    )
    trust = ssl.create_default_context(cafile=folder / "certificate.pem")
    url = f"https://127.0.0.1:{port}/orbitrim/"
    process = subprocess.Popen([nginx, "-e", "stderr", "-c", folder / "nginx.conf"])
    with process, httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=120) as client:

        def is_ready():
            assert process.poll() is None
            with contextlib.suppress(httpx.TransportError):
                return client.head("readyz").status_code == 200

        try:
            eventually(is_ready)
            yield client
        finally:
            process.kill()


def test_plans_and_redirects_pass_through(proxy):
    large = httpx.Request("POST", "/", json=QUICK).content + b" " * 2_000_000
    assert proxy.post("v1/plans", content=large).json()["status"] == "optimal"
    for start, end in ((str(proxy.base_url).rstrip("/"), ""), ("docs/", "docs")):
        reply = proxy.get(start, follow_redirects=True)
        assert (reply.status_code, reply.url) == (200, f"{proxy.base_url}{end}")


def test_the_page_and_the_reference_work_under_the_prefix(proxy, browser):  # noqa: F811
    url, strays = str(proxy.base_url), []
    with browser.new_context(ignore_https_errors=True) as context:

        def keep_inside(route):
            if route.request.url.startswith(url):
                return route.continue_()
            strays.append(route.request.url)
            route.abort()

        context.route("http*://**", keep_inside)
        page = context.new_page()
        page.goto(url)
        page.select_option("#example", "leo")
        page.get_by_role("button", name="Plan", exact=True).click()
        expect(page.locator("#status")).to_contain_text("Optimal")
        page.get_by_role("link", name="API reference").click()
        expect(page.get_by_role("link", name="operator's page")).to_have_js_property("href", url)
        page.locator(".opblock-summary-path", has_text="/v1/plans").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"status": "optimal"')
    assert strays == []
