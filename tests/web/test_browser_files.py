"""A packed file, dropped on the operator's page."""

import gzip
import re

from playwright.sync_api import expect

from tests.support import messages
from tests.support.orbits import NOMINALS
from tests.web.test_browser import browser, plan, visit  # noqa: F401


def test_a_gzip_file_is_planned_from(browser, server, tmp_path):  # noqa: F811
    file = tmp_path / "satellite.gz"
    file.write_bytes(gzip.compress(messages.opm(NOMINALS["leo"] * 1.00001, name="PACKED").encode()))
    with visit(browser, server) as page:
        page.select_option("#example", "leo")
        page.get_by_label("Satellite file").set_input_files(file)
        expect(page.locator("[name=satellite]")).to_have_value(re.compile("^H4sI"))
        plan(page)
        expect(page.locator("#name")).to_contain_text("PACKED")
