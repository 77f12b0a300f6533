#!/bin/sh
# Installs Batchline twice, from a wheel and from a git URL, each into a fresh environment. Each
# install must then serve the paper's example, write its reports and follow each reader's first
# page of the manual, away from the checkout.
# The wheel holds the working tree; the git URL gives the last commit.
# Usage: check_install.sh [wheel] [git]
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
[ $# -gt 0 ] || set -- wheel git
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH BATCHLINE_SERVER

cat > "$scratch/try.sh" <<'SCRIPT'
set -eux
python -c 'import sys, batchline_client; assert batchline_client.__file__.startswith(sys.prefix)'
for solver in heuristic cp-sat search; do
    batchline solve example.json --server "$BATCHLINE_SERVER" --solver $solver --json > answer.json
    grep -q '"actualFlowTime": *"5390"' answer.json
done
for output in report.html chart.svg loads.xlsx; do
    batchline solve example.json --server "$BATCHLINE_SERVER" --output $output > /dev/null
done
python -c 'from importlib.resources import files; assert any((files("batchline_plant.board") / "page").iterdir())'
batchline template plant.xlsx
batchline solve plant.xlsx --solver heuristic > /dev/null
grep -q 'timeline.js' report.html
grep -q '>BPM4<' chart.svg
batchline evaluate example.json loads.xlsx --server "$BATCHLINE_SERVER" > /dev/null
for reader in planner integrator operator researcher; do
    mkdir $reader && cp -R "$1/examples" $reader
    awk '/^```/ { inside = ($0 == "```sh"); next } inside' "$1/docs/$reader/README.md" > $reader.sh
    (cd $reader && bash -e ../$reader.sh > /dev/null)
done
SCRIPT

for source in "$@"; do
    mkdir "$scratch/$source"
    cd "$scratch/$source"
    python3 -m venv env
    case $source in
        wheel)
            env/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
            env/bin/pip install --quiet dist/batchline-*.whl
            ;;
        git) env/bin/pip install --quiet "git+file://$checkout" ;;
        *) echo "Usage: check_install.sh [wheel] [git]" >&2 && exit 2 ;;
    esac
    python3 -c 'import json, sys; json.dump(json.load(sys.stdin)["instance"], sys.stdout)' \
        < "$checkout/examples/clients/curl/request.json" > example.json
    PATH="$PWD/env/bin:$PATH" "$checkout/examples/clients/with-server.sh" sh "$scratch/try.sh" "$checkout"
    echo "$source: the server, the example, the reports and the manual's first pages work"
done
