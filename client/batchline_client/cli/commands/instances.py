"""The commands that only write an instance: convert and template."""

import os
from argparse import Namespace
from pathlib import Path

import batchline_files as files
from batchline.field_errors import refusal
from batchline_client.cli import flags
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.statuses import DONE
from batchline_client.terminal.streams import say

_FORMATS = ".xlsx, .yaml or .json; without an extension, a folder of CSV files"


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("template FILE", "write a filled-in plant to edit", template)
    parser.add_argument("target", type=Path, metavar="FILE", help=_FORMATS)
    parser.add_argument("--force", action="store_true", help="overwrite FILE if it exists")

    parser = add_command("convert FROM TO", "write an instance in another format", convert)
    parser.add_argument(
        "file", type=Path, metavar="FROM", help=f"{flags.INSTANCE_HELP}; also .dzn and Taillard"
    )
    parser.add_argument("target", type=Path, metavar="TO", help=_FORMATS)
    flags.add_reading(parser)


def template(args: Namespace, inputs: Inputs) -> int:
    if os.path.lexists(args.target) and not args.force:
        raise refusal(args.target, "already exists; --force overwrites it")
    files.write_template(args.target)
    say(f"Wrote {args.target}. Edit it, then run: batchline solve {args.target}")
    return DONE


def convert(args: Namespace, inputs: Inputs) -> int:
    files.write_instance(inputs.instance(), args.target)
    say(f"Wrote {args.target}")
    return DONE
