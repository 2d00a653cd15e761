#!/usr/bin/env bash
# Install the last commit from a wheel and from its git URL, without the lock file, and use the
# commands and the import away from the checkout.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"
url="git+file://$project"
port=${PORT:-8765}

"${PYTHON:-python3}" -m venv builder
builder/bin/pip wheel --quiet --no-deps "$url"
for source in "$scratch"/orbitrim-*.whl "$url"; do
    "${PYTHON:-python3}" -m venv --clear env
    env/bin/pip install --quiet "$source"
    env/bin/orbitrim plan "$project/examples/leo.json" | grep OPTIMAL
    env/bin/python -c "import orbitrim, sys; print(orbitrim.plan(sys.argv[1]))" \
        "$project/examples/leo.json" | grep OPTIMAL
    ls env/lib/*/site-packages/{orbitrim,app,solver}/py.typed
    env/bin/orbitrim serve --port "$port" &
    curl -fs --retry 200 --retry-delay 1 --retry-connrefused "127.0.0.1:$port/static/page.js" >/dev/null
    curl -fsS --data-binary "@$project/examples/leo.json" "127.0.0.1:$port/v1/plans?format=html" | grep Optimal
    kill $! && wait $! || true
done
echo "Both installations work."
