#!/usr/bin/env bash
# Lints and type-checks the JavaScript of the report and the board. It needs Node.js and npm.
# With --write, it first formats the files or folders that follow, and mends what is safe to mend.
set -euo pipefail
cd "$(dirname "$0")/.."

# npm ci starts from nothing, so it runs only when the pins have changed.
if ! cmp -s package-lock.json node_modules/.installed-lock.json; then
    npm ci --ignore-scripts --no-audit --no-fund
    cp package-lock.json node_modules/.installed-lock.json
fi

status=0
node_modules/.bin/biome check --error-on-warnings "$@" || status=1
node_modules/.bin/tsc || status=1
exit $status
