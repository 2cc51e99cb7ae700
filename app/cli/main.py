"""Assembles the `studio-dispatch` command. Each subcommand imports what it needs when it runs."""

import typer

from app.cli import backup, import_file, import_undo, serve, simulate, solve

cli = typer.Typer(
    help="Tells a web studio who will do each support ticket, when, and why.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(serve.serve)
cli.command()(serve.worker)
cli.command()(solve.solve)
cli.command()(simulate.simulate)
cli.command("import")(import_file.import_file)
cli.command()(import_undo.undo_import)
cli.command()(backup.backup)
cli.command()(backup.restore)
