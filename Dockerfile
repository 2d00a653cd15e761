# Any Debian base with Python 3.11 or later and its venv module will do.
ARG BASE=python:3.11-slim-bookworm

# hadolint ignore=DL3006
FROM ${BASE} AS base
# Kernels are compiled for a generic CPU, so that the cache built here is valid on any other.
ENV PATH=/opt/orbitrim/bin:/usr/local/bin:/usr/bin:/bin \
    HOME=/nonexistent \
    NUMBA_CPU_NAME=generic \
    NUMBA_CPU_FEATURES="" \
    MPLCONFIGDIR=/dev/shm/matplotlib

FROM base AS build
WORKDIR /source
COPY . .
RUN python3 -m venv /opt/orbitrim \
    && /opt/orbitrim/bin/pip install --no-cache-dir --constraint requirements.lock .
# Of pymsis, keep NRLMSISE-00 alone: the licence of MSIS 2 bars commercial use.
RUN find /opt/orbitrim/lib/*/site-packages/pymsis -mindepth 1 ! -name 'msis00f.*' -delete
# From elsewhere than the source, so that the installed copy is the one that gets compiled.
WORKDIR /
RUN /opt/orbitrim/bin/python -c "from app.api import warm; warm.everything()" \
    && chmod -R a+rX /opt/orbitrim

FROM base
COPY --from=build /opt/orbitrim /opt/orbitrim
# A new volume mounted here takes this owner.
RUN install --directory --owner=10001 --group=10001 /archive
ENV ORBITRIM_HOST=0.0.0.0
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=20s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.getenv('ORBITRIM_PORT', 8000))); c.request('GET', '/readyz'); assert c.getresponse().status == 200"]
CMD ["orbitrim", "serve"]
