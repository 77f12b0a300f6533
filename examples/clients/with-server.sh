#!/bin/sh
# Runs a command beside a server of its own, whose addresses it finds in $BATCHLINE_SERVER and
# $BATCHLINE_HTTP. Usage: with-server.sh COMMAND [ARGUMENT ...]
set -eu

announcement=$(mktemp)
batchline-server --listen 127.0.0.1:0 --compile-on-demand --log-level error > "$announcement" &
server=$!
trap 'kill "$server" 2> /dev/null && wait "$server" || true; rm "$announcement"' EXIT
trap 'exit 130' INT TERM

give_up=$(($(date +%s) + 300))
until grep -q 'is ready' "$announcement"; do
    if ! kill -0 "$server" 2> /dev/null || [ "$(date +%s)" -gt "$give_up" ]; then
        echo "The server did not start." >&2
        exit 1
    fi
    sleep 0.2
done

BATCHLINE_SERVER=$(sed 's/.*gRPC \([^,]*\),.*/\1/' "$announcement")
BATCHLINE_HTTP=$(sed 's/.*HTTP //' "$announcement")
export BATCHLINE_SERVER BATCHLINE_HTTP
"$@"
