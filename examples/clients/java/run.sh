#!/bin/sh
# Generates, builds and runs the client in the current folder. Usage: run.sh PROTOS
set -eu

CLASSPATH=classes
for library in grpc-api grpc-context grpc-core grpc-netty grpc-protobuf grpc-protobuf-lite \
    grpc-stub protobuf proto-google-common-protos gson guava perfmark-api \
    geronimo-annotation-1.3-spec netty-buffer netty-codec netty-codec-http netty-codec-http2 \
    netty-common netty-handler netty-resolver netty-transport; do
    CLASSPATH="$CLASSPATH:/usr/share/java/$library.jar"
done
export CLASSPATH

mkdir -p gen
protoc -I "$1" --plugin=protoc-gen-grpc="$(command -v grpc_java_plugin)" \
    --java_out=gen --grpc_out=gen "$1"/batchline/v1/*.proto
cp "$1/batchline/v1/service_config.json" .
javac -d classes -sourcepath gen Client.java
java Client
