#!/bin/sh
# Generates, builds and runs the clients in a scratch folder, against a server of their own.
# Usage: check.sh [curl] [typescript] [go] [java]
set -eu

here=$(cd "$(dirname "$0")" && pwd)
[ $# -gt 0 ] || set -- curl typescript go java
if [ "$1" != --server-is-up ]; then
    exec "$here/with-server.sh" "$here/check.sh" --server-is-up "$@"
fi
shift

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

expect() {
    if ! grep -qE "$1" output; then
        echo "$client: the output lacks $1" >&2
        cat output >&2
        exit 1
    fi
}

for client in "$@"; do
    cp -R "$here/$client" "$scratch"
    cd "$scratch/$client"
    ./run.sh "$here/../../protos" > output
    expect '(actual flow time |"actualFlowTime": ?")5390\b'
    expect '(refused |"field": ?")instance\.orders\[0\]\.quantity'
    echo "$client: 5390, and a field error"
    if [ "$client" = typescript ]; then
        expect 'Tuesday: added WO-3, changed WO-2$'
        expect 'left to make: 2 of WO-1, 15 of WO-2, 20 of WO-3$'
        expect 'refused: STALE_ETAG$'
        echo "$client: two days of a plant"
    fi
done
