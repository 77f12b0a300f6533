#!/bin/sh
# Generates, builds and runs the client in the current folder. Usage: run.sh PROTOS
set -eu

npm install --no-audit --no-fund --no-package-lock >&2
npx buf generate "$1"
# Field errors arrive as a google.rpc.BadRequest.
npx buf generate node_modules/google-proto-files/google/rpc/error_details.proto
npx tsc --strict --skipLibCheck --target es2022 --module nodenext --outDir dist client.ts
node dist/client.js
