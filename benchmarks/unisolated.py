"""The service with its workers' code run in its own threads: what isolation is measured against."""

import gc
import sys

from app import cli
from app.budget import Budget
from app.settings import Settings
from app.web import pool
from app.web.worker import reply_with

SETTINGS = Settings()


def _run_here(self, errand, body, shift):
    order = errand.order(b"".join(body), Budget(errand.started, errand.started_unix_s), SETTINGS)
    return reply_with(order.fulfil(), order, errand.output)


if __name__ == "__main__":
    pool.Pool.start = lambda _: gc.set_threshold(50_000)
    pool.Pool.run = _run_here
    sys.exit(cli.main(sys.argv[sys.argv.index("serve") :]))
