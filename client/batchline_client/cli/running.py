"""Runs a command, and turns whatever stops it into a message and an exit status."""

import sys
from argparse import Namespace

from batchline.field_errors import InvalidInputError, refusal
from batchline_client import errors
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import check_outputs
from batchline_client.cli.parser import parse
from batchline_client.cli.statuses import BAD_INPUT, FAILED
from batchline_client.terminal.streams import say

_ADVICE = {
    errors.UnavailableError: (
        "Is batchline-server running there? Is that its gRPC port, not its HTTP port? "
        "Do the --tls flags match its own?"
    ),
    errors.AuthenticationError: "Put the key in BATCHLINE_API_KEY, or use --api-key-file.",
    errors.BusyError: "Try again later, or queue the work with 'batchline jobs submit'.",
}


def run(arguments: list[str]) -> int:
    try:
        return _run(parse(arguments))
    except InvalidInputError as refused:
        for problem in refused.errors:
            say(f"error: {problem}")
        return BAD_INPUT
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        say("Batchline failed, through a fault of its own. PYTHONDEVMODE=1 shows where.")
        say(f"error: {type(error).__name__}: {error}")
        return FAILED


def _run(args: Namespace) -> int:
    if args.run is None:
        args.parser.print_help()
        return BAD_INPUT
    inputs = Inputs(args)
    try:
        check_outputs(args)
        return int(args.run(args, inputs))
    except InvalidInputError as refused:
        raise InvalidInputError(inputs.origins.locate(refused.errors)) from None
    except (errors.JobNotFoundError, errors.JobConflictError) as error:
        raise refusal("", str(error)) from None
    except errors.RefusedError as error:
        raise refusal("", error.message) from None
    except errors.ServerError as error:
        _report_server(args, error)
        return FAILED


def _report_server(args: Namespace, error: errors.ServerError) -> None:
    if not args.server and "record" in args:
        say(f"error: {error.message}")
        return
    where = f"the server at {args.server}" if args.server else "the server"
    say(f"error: {where} did not serve the call: {error}")
    if args.server and type(error) in _ADVICE:
        say(_ADVICE[type(error)])
