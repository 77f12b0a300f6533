"""Calls any RPC on either protocol with no help from our own client, so one test covers both."""

import base64
import http.client
import json
import socket
import struct
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import grpc
from google.protobuf import json_format
from google.protobuf.message_factory import GetMessageClass
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from grpc_status import rpc_status
from prometheus_client.parser import text_string_to_metric_families

from batchline_server.schema import SERVICE_FILES
from tests.support.servers import PATIENCE

METHODS = {
    method.name: method
    for file in SERVICE_FILES
    for service in file.services_by_name.values()
    for method in service.methods
}


class CallError(Exception):
    def __init__(self, code, message, details):
        super().__init__(f"{code}: {message}")
        self.code, self.message = code, message
        bad_request = BadRequest.FromString(details.get("google.rpc.BadRequest", b""))
        self.violations = list(bad_request.field_violations)
        self.info = ErrorInfo.FromString(details.get("google.rpc.ErrorInfo", b""))
        # Only gRPC's own library refuses with no details.
        assert self.info.reason or not details, f"{code} has no reason"
        retry = RetryInfo.FromString(details.get("google.rpc.RetryInfo", b""))
        self.retry_after = retry.retry_delay.ToMilliseconds() / 1000


def request_for(name, /, **fields):
    return GetMessageClass(METHODS[name].input_type)(**fields)


def path_of(name):
    return f"/{METHODS[name].containing_service.full_name}/{name}"


class Door:
    def __init__(self, server, key=None, headers=None):
        self.server = server
        self.headers = ({"authorization": f"Bearer {key}"} if key else {}) | (headers or {})

    def call(self, name, request=None, /, timeout=PATIENCE, **fields):
        """The response, or the last one of a stream."""
        return list(self.responses(name, request, timeout, **fields))[-1]

    def refusal(self, name, request=None, /, timeout=PATIENCE, **fields):
        try:
            response = self.call(name, request, timeout, **fields)
        except CallError as error:
            return error
        raise AssertionError(f"{name} was not refused: {response}")

    def responses(self, name, request=None, /, timeout=PATIENCE, **fields):
        """A generator; closing it hangs up. A request given as bytes is sent as it is."""
        request = request_for(name, **fields) if request is None else request
        return self._exchange(name, request, GetMessageClass(METHODS[name].output_type), timeout)


class GrpcDoor(Door):
    credentials = None

    def channel(self):
        options = [("grpc.max_receive_message_length", -1), ("grpc.use_local_subchannel_pool", 1)]
        options.append(("grpc.enable_http_proxy", 0))
        if self.credentials:
            return grpc.secure_channel(self.server.address, self.credentials, options)
        return grpc.insecure_channel(self.server.address, options)

    def _exchange(self, name, request, response_type, timeout):
        data = request if isinstance(request, bytes) else request.SerializeToString()
        with self.channel() as channel:
            # On the wire, a single response is a stream of one.
            send = channel.unary_stream(path_of(name), None, response_type.FromString)
            try:
                yield from send(data, timeout=timeout, metadata=list(self.headers.items()))
            except grpc.RpcError as error:
                status = rpc_status.from_call(error)
                details = {d.TypeName(): d.value for d in status.details} if status else {}
                raise CallError(error.code().name, error.details(), details) from None


class HttpDoor(Door):
    tls = None

    def connect(self):
        host = urlsplit(self.server.http_url).netloc
        if self.tls:
            return http.client.HTTPSConnection(host, timeout=PATIENCE, context=self.tls)
        return http.client.HTTPConnection(host, timeout=PATIENCE)

    def get(self, path):
        with closing(self.connect()) as connection:
            connection.request("GET", path, headers=self.headers)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()

    @contextmanager
    def posting(self, name, body=None, /, **fields):
        """The reply to a call in plain JSON, as curl makes it. `body` is bytes or a dict."""
        body = _json(request_for(name, **fields)) if body is None else body
        headers = self.headers | {"content-type": "application/json"}
        with closing(self.connect()) as connection:
            data = body if isinstance(body, bytes) else json.dumps(body)
            connection.request("POST", path_of(name), data, headers)
            with connection.getresponse() as reply:
                yield reply

    def post(self, name, body=None, /, **fields):
        with self.posting(name, body, **fields) as reply:
            return reply, reply.read()

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def _exchange(self, name, request, response_type, timeout):
        streams = METHODS[name].server_streaming
        body = request if isinstance(request, bytes) else _json(request)
        if streams:
            body = struct.pack("!BI", 0, len(body)) + body
        headers = self.headers | {
            "content-type": "application/connect+json" if streams else "application/json",
            "connect-timeout-ms": str(round(1000 * timeout)),
        }
        with closing(self.connect()) as connection:
            connection.request("POST", path_of(name), body, headers)
            with connection.getresponse() as reply:
                for text in _frames(reply) if streams else [_body(reply)]:
                    yield json_format.Parse(text, response_type())


def _json(message):
    return json_format.MessageToJson(message, indent=None).encode()


def _body(reply):
    if reply.status != 200:
        raise _error(json.loads(reply.read()))
    return reply.read()


def _frames(reply):
    while True:
        is_end, length = struct.unpack("!BI", reply.read(5))
        text = reply.read(length)
        if not is_end:
            yield text
        elif error := json.loads(text).get("error"):
            raise _error(error)
        else:
            return


def _error(error):
    details = {d["type"]: base64.b64decode(d["value"] + "==") for d in error.get("details", ())}
    return CallError(error["code"].upper(), error["message"], details)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
