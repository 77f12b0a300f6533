"""The `batchline plant` commands, which work on a plant's record in a file or on a server."""

from batchline_client.cli.flags import AddCommand
from batchline_client.cli.plant import history, operations, orders, plans, records, reports
from batchline_client.cli.plant.context import Commands


def register(add_command: AddCommand) -> None:
    commands = Commands(add_command)
    for module in (records, orders, reports, plans, operations, history):
        module.register(commands)
    commands.finish()
