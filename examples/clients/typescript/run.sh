#!/bin/sh
# Generates, builds and runs the client in the current folder. Usage: run.sh PROTOS
set -eu

npm install --no-audit --no-fund --no-package-lock >&2
npx buf generate "$1"
# Field errors arrive as a google.rpc.BadRequest, and reasons as a google.rpc.ErrorInfo.
npx buf generate node_modules/google-proto-files/google/rpc/error_details.proto
npx tsc --strict --skipLibCheck --target es2022 --module nodenext --outDir dist client.ts two_days.ts
node dist/client.js
node dist/two_days.js
