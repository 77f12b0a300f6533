#!/bin/sh
# Plans 70 parts on four machines over HTTP/JSON, then shows how a bad request is refused.
set -eu

solve() {
    curl --silent --show-error --write-out '\n' --header 'Content-Type: application/json' \
        --data @- "${BATCHLINE_HTTP:-http://localhost:50080}/batchline.v1.SchedulerService/Solve"
}

solve < request.json
sed 's/"quantity": 70/"quantity": -1/' request.json | solve
