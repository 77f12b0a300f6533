"""Solves the paper's example."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from batchline import platforms
from batchline.field_errors import refusal
from batchline_client import Client
from batchline_client.cli import flags
from batchline_client.cli.commands.compare import deliver_comparison
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import REPORTS
from batchline_client.cli.solving import answer_of
from batchline_client.paper import paper_instance
from batchline_client.terminal.streams import say


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("example", "send the paper's aircraft example to both solvers", run)
    parser.add_argument(
        "--serve", action="store_true", help="start a server for it, and stop it afterwards"
    )
    flags.add_output(parser, REPORTS)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    if args.serve and args.server:
        raise refusal("--serve", "starts a server of its own: leave out --server")
    if args.serve and not platforms.has_server():
        raise refusal("--serve", f"{platforms.NO_SERVER}; leave it out to solve on this computer")
    instance = paper_instance(quantity=70, capacity=20, times=[20, 10, 15, 5], setup=1, due=200)
    instance.name = "Aircraft parts"
    say("The paper's example: 70 aircraft parts cross 4 machines that hold 20 each.")
    say("The machines take 20, 10, 15 and 5, a setup takes 1, and all parts are due at 200.")
    with _own_server() if args.serve else connect(args) as client:
        answer = answer_of(
            "solving",
            lambda: client.compare(instance, ["heuristic", "cp-sat-cold"], timeout=args.timeout),
        )
    say("")
    return deliver_comparison(args, instance, answer)


@contextmanager
def _own_server() -> Iterator[Client]:
    from batchline_client.cli.child_server import child_server

    say("Starting batchline-server...")
    with child_server() as address, Client(address) as client:
        say(f"Sending the example over gRPC to {address}...")
        yield client
    say("Stopped the server.")
