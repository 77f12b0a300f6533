#!/bin/sh
# A scratch PostgreSQL cluster on loopback, for the tests that need a real one.
#
#   eval "$(scripts/postgres.sh start)"   creates and starts it, and tells the tests where it is
#   scripts/postgres.sh stop              stops and removes it
#
# The tests themselves use `crash` and `resume` to take the database away and bring it back.
set -eu

binaries() {
    # Debian and Ubuntu keep the server's programs off the PATH.
    for initdb in /usr/lib/postgresql/*/bin/initdb "$(command -v initdb || true)"; do
        [ -x "$initdb" ] && dirname "$initdb" && return
    done
    echo "PostgreSQL is not installed (apt-get install postgresql)." >&2
    exit 1
}

# PostgreSQL will not run as root.
run() {
    program="$bin/$1"
    shift
    cd "$folder"
    if [ "$(id -u)" = 0 ]; then runuser -u postgres -- "$program" "$@"; else "$program" "$@"; fi
} >&2

resume() {
    run pg_ctl --pgdata data --log log --wait --timeout 300 --silent start
}

crash() {
    run pg_ctl --pgdata data --mode immediate --wait --silent stop
}

start() {
    folder=$(mktemp -d /tmp/batchline-postgres.XXXXXX)
    [ "$(id -u)" != 0 ] || chown postgres "$folder"
    port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
    password=$(python3 -c 'import secrets; print(secrets.token_hex())')
    (umask 022 && echo "$password" >"$folder/password")
    run initdb --pgdata data --username batchline --pwfile password --auth scram-sha-256 \
        --encoding UTF8 --no-locale --no-sync 2>"$folder/initdb.log" ||
        { cat "$folder/initdb.log" >&2 && exit 1; }
    cat >>"$folder/data/postgresql.conf" <<SETTINGS
listen_addresses = '127.0.0.1'
port = $port
unix_socket_directories = ''
fsync = off  # the tests stop the database, never the machine
SETTINGS
    resume
    echo "export BATCHLINE_TEST_POSTGRES_FOLDER=$folder"
    echo "export BATCHLINE_TEST_POSTGRES_URL=postgresql://batchline:$password@127.0.0.1:$port/postgres"
}

bin=$(binaries)
case "${1:-}" in
start) start ;;
stop | crash | resume)
    folder=${BATCHLINE_TEST_POSTGRES_FOLDER:?no scratch cluster has been started}
    [ -f "$folder/initdb.log" ] || { echo "$folder is not a scratch cluster." >&2 && exit 1; }
    if [ "$1" = stop ]; then
        crash || true
        rm -rf "$folder"
    else
        "$1"
    fi
    ;;
*) echo "usage: $0 start|stop|crash|resume" >&2 && exit 2 ;;
esac
