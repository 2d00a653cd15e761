#!/usr/bin/env bash
# Install the last commit from a wheel and from its git URL, without the lock file, and use every
# command and the import away from the checkout.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"
url="git+file://$project"
port=${PORT:-8765}

every_other_command() {
    local files=$project/examples/files flown=$project/examples/after_the_burn
    local slot=(--satellite "$files/geo.opm" --slot 19.2 --box longitude_deg=0.05)
    env/bin/orbitrim plan "${slot[@]}" -o slot.html &&
        env/bin/orbitrim plan "$project/examples" --output plans &&
        env/bin/orbitrim check --cdm "$files/conjunction.cdm" --burns "$files/dodge.csv" | grep HOLDS &&
        env/bin/orbitrim check --satellite "$files/leo.tle" \
            --catalogue "$project/examples/screening/catalogue.tle" | grep Screened &&
        env/bin/orbitrim simulate "${slot[@]}" --spacecraft "$files/geo_spacecraft.json" \
            --days 14 --runs 2 -o budget.html | grep SIMULATION &&
        env/bin/orbitrim calibrate --orbit "$flown/flown.oem" --burns "$flown/commanded.csv" | grep CALIBRATED &&
        env/bin/orbitrim inspect "$files/geo.opm" | grep Drift &&
        env/bin/orbitrim tables | grep SW-All
}

mkdir -p project/app && touch project/app/__init__.py
"${PYTHON:-python3}" -m venv builder
builder/bin/pip wheel --quiet --no-deps "$url"
for source in "$scratch"/orbitrim-*.whl "$url"; do
    "${PYTHON:-python3}" -m venv --clear env
    env/bin/pip install --quiet "$source"
    env/bin/orbitrim plan "$project/examples/leo.json" | grep OPTIMAL
    every_other_command 2>errors || { cat errors; exit 1; }
    if grep Compiling errors; then exit 1; fi # The first plan has compiled it all.
    for folder in . project; do # The second has an `app` of its own.
        (cd $folder && "$scratch/env/bin/python" -c "import orbitrim, sys; print(orbitrim.plan(sys.argv[1]))" \
            "$project/examples/leo.json" | grep OPTIMAL)
    done
    ls env/lib/*/site-packages/{orbitrim,app,solver}/py.typed
    env/bin/orbitrim serve --port "$port" &
    curl -fs --retry 200 --retry-delay 1 --retry-connrefused "127.0.0.1:$port/static/page.js" >/dev/null
    curl -fsS --data-binary "@$project/examples/leo.json" "127.0.0.1:$port/v1/plans?format=html" | grep -i "reach the target"
    kill $! && wait $! || true
done
echo "Both installations work."
