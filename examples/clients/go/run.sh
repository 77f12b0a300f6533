#!/bin/sh
# Generates, builds and runs the client in the current folder. Usage: run.sh PROTOS
set -eu

mkdir -p gen/src
protoc -I "$1" --go_out=gen/src --go-grpc_out=gen/src "$1"/batchline/v1/*.proto
cp "$1/batchline/v1/service_config.json" .
# The libraries are Debian's, which are laid out as a GOPATH. Its grpc-go retries only if asked.
GRPC_GO_RETRY=on GO111MODULE=off GOPATH="$PWD/gen:/usr/share/gocode" go run client.go
