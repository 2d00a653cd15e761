"""The ASGI application: `uvicorn app.main:app`."""

from app.settings import from_environment
from app.web.application import create_app

app = create_app(from_environment())
