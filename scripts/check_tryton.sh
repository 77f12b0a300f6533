#!/bin/sh
# Installs a real Tryton in a scratch folder, and runs the connector against it on loopback.
#
#   scripts/check_tryton.sh              the tests, among them five days of a plant
#   scripts/check_tryton.sh COMMAND...   another command, such as python -m benchmarks.erp_sync
#
# Set BATCHLINE_TEST_TRYTON to a folder of your own to keep the install for the next time.
set -eu
cd "$(dirname "$0")/.."

if [ -z "${BATCHLINE_TEST_TRYTON:-}" ]; then
    BATCHLINE_TEST_TRYTON=$(mktemp -d)
    trap 'rm -rf "$BATCHLINE_TEST_TRYTON"' EXIT
fi
export BATCHLINE_TEST_TRYTON

# Tryton is GPL, so it gets an environment of its own, and nothing imports it.
[ -f "$BATCHLINE_TEST_TRYTON/ready" ] || (
    mkdir -p "$BATCHLINE_TEST_TRYTON"
    cd "$BATCHLINE_TEST_TRYTON"
    python3 -m venv env
    env/bin/pip install --quiet --disable-pip-version-check 'trytond-production-work==8.2.*'
    printf '[database]\nuri = sqlite://\npath = %s\n' "$PWD" > trytond.conf
    : > erp.sqlite
    python3 -c 'import secrets; print(secrets.token_hex())' > password
    TRYTONPASSFILE=password env/bin/trytond-admin -c trytond.conf -d erp --all --email admin@example.com -p
    env/bin/trytond-admin -c trytond.conf -d erp -u production_work --activate-dependencies
    touch ready
)

[ $# -gt 0 ] || set -- pytest -m tryton tests/tryton
"$@"
