"""Prints the links that open the board signed in, when `serve` starts."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from app.service import Service


def print_board_links(service: "Service", address: str, demo: bool) -> None:
    """Print sign-in links for the demo or an empty studio.

    A studio with people in it gets none, since whoever reads the log could use them.
    """
    from app.live_plan.loading.roster import load_roster
    from app.web.board.pages.sign_in import sign_in_link

    address = (service.settings.public_url or address).rstrip("/")
    with service.transaction() as context:
        is_empty = not load_roster(context.session, context.now).programmers
    if demo or is_empty:
        purpose = "Set up your studio" if is_empty else "Open the board"
        typer.echo(f"{purpose}, signed in: {sign_in_link(service, address)}")
    if demo:
        from app.demo import programmers_link

        if line := programmers_link(service, address):
            typer.echo(line)
