"""`airfill store`: copies of the embedded store."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.config.schema import load_config
from pipeline.terminal.console import printable, say

command = typer.Typer(no_args_is_help=True, help="Back up the embedded store, or salvage a damaged one.")

ConfigOption = Annotated[Path, typer.Option(help="The worker's config.")]
OutOption = Annotated[Path, typer.Option(help="The file to write.")]


@command.command("backup")
def backup(config: ConfigOption, out: OutOption) -> None:
    """Verify the store, and copy it to one file. A running worker is not disturbed."""
    from pipeline.wiring import back_up_store

    back_up_store(load_config(config), out)
    say(f"Wrote a backup to {out}.")


@command.command("salvage")
def salvage(config: ConfigOption, out: OutOption) -> None:
    """Copy all that is sound in a damaged store to a new one, and list what is lost. Stop the worker first."""
    from pipeline.wiring import salvage_store

    losses = salvage_store(load_config(config), out)
    for loss in losses:
        print(printable(f"Lost from {loss}."))
    say(f"Wrote {out}{'' if losses else ', with nothing lost'}. Set [store] path to it, and start the worker.")
