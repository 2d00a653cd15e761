"""Whatever a library warns of or logs, the log stays JSON and quotes no request."""

import json
import subprocess
import sys

from tests.support.shared import ROOT

SCRIPT = """
import logging, warnings
from app.web.logs import log_as_json
log_as_json("orbitrim")
warnings.warn("Glyph of PRIVATE is missing")
logging.getLogger("matplotlib.text").warning("%s is odd", "PRIVATE")
try:
    raise ValueError(str.upper("private"))
except ValueError:
    logging.getLogger("asyncio").exception("PRIVATE failed")
"""


def test_libraries_give_their_place_and_not_their_text():
    log = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True).stderr
    warned, logged, failed = map(json.loads, log.splitlines())
    assert (warned["category"], logged["logger"]) == ("UserWarning", "matplotlib.text")
    assert failed["error"] == "ValueError" and b"PRIVATE" not in log
