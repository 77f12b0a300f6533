"""The commands that only write an instance: convert and template."""

import os
from argparse import Namespace
from pathlib import Path

from batchline.field_errors import refusal
from batchline_client.cli import flags
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import instance_output, save
from batchline_client.cli.statuses import DONE
from batchline_client.terminal.streams import say
from batchline_files import formats

_FORMATS = ".xlsx, .yaml or .json; without an extension, a folder of CSV files"


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("template FILE", "write a filled-in plant to edit", template)
    parser.add_argument("target", type=Path, metavar="FILE", help=_FORMATS)
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")

    parser = add_command("convert FROM TO", "write an instance in another format", convert)
    parser.add_argument(
        "file", type=Path, metavar="FROM", help=f"{flags.INSTANCE_HELP}; also .dzn and Taillard"
    )
    parser.add_argument("target", type=Path, metavar="TO", help=_FORMATS)
    flags.add_reading(parser)


def template(args: Namespace, inputs: Inputs) -> int:
    if os.path.lexists(args.target) and not args.force:
        raise refusal(args.target, "already exists; --force replaces it")
    save(instance_output(args, args.target, formats.template_contents(args.target)))
    say(f"Edit it, then run: batchline solve {args.target}")
    return DONE


def convert(args: Namespace, inputs: Inputs) -> int:
    contents = formats.instance_contents(inputs.instance(), args.target)
    save(instance_output(args, args.target, contents))
    return DONE
