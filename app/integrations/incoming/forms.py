"""Takes posts from a plain HTML form, which anybody on the internet can make."""

import hmac
import json
from datetime import timedelta

from sqlalchemy import func, select

from app.context import Context
from app.domain.errors import InvalidError, RefusalError
from app.integrations.connections import find_by_token
from app.integrations.drafts import FormOptions
from app.integrations.incoming import deliveries
from app.integrations.incoming.answers import summarise
from app.integrations.incoming.bodies import Document, UnreadableError, parse_body
from app.integrations.incoming.values import texts
from app.service import Service
from app.store.tables.connections import ConnectionRow, DeliveryRow

WINDOW = timedelta(hours=1)
MAX_CHARACTERS = 50_000


class TooManyPostsError(RefusalError):
    """The form, or this visitor, has reached the limit of posts for the hour."""

    pass


def accept(
    service: Service, token: str, address: str, content_type: str, body: bytes
) -> tuple[FormOptions, DeliveryRow | None]:
    """Check a post and store it as a delivery, which is None if a robot made it.

    The caller processes the delivery after it has answered the visitor.
    """
    with service.transaction() as context:
        connection = find_by_token(context.session, token, is_form=True)
        options = FormOptions.model_validate(connection.form)
        fields = _fields(body, content_type)
        is_robot = bool(texts(fields.pop(options.honeypot, None)))
        visitor = hmac.digest(connection.secret.encode(), address.encode(), "sha256").hex()[:16]
        deliveries.admit(context, connection)
        _require_room(context, connection, options, visitor)
        if is_robot:
            return options, None
        # Stored as JSON, because two clicks differ in their multipart boundary.
        as_json = json.dumps(fields).encode()
        delivery = deliveries.store(context, connection, as_json, deliveries.JSON)
        delivery.visitor = visitor
    return options, delivery


def _fields(body: bytes, content_type: str) -> Document:
    """Parse a post, and refuse one that is empty or too long, in words for the visitor."""
    try:
        fields = parse_body(body, content_type)
        form = summarise(fields, "flat")
        is_empty = all(answer == form["email"] for answer in form["answers"].values())
        length = len(json.dumps(fields, ensure_ascii=False))
    except (UnreadableError, RecursionError) as error:
        raise InvalidError("form", str(error)) from None
    if is_empty:
        raise InvalidError("form", "Please say what is wrong.")
    if length > MAX_CHARACTERS:
        raise InvalidError("form", f"Please keep it under {MAX_CHARACTERS:,} characters.")
    return fields


def _require_room(
    context: Context, connection: ConnectionRow, options: FormOptions, visitor: str
) -> None:
    """Refuse the post if the form or the visitor has reached the hourly limit."""
    counts = select(func.count(), func.count().filter(DeliveryRow.visitor == visitor)).where(
        DeliveryRow.connection_id == connection.id, DeliveryRow.received_at > context.now - WINDOW
    )
    posts, own_posts = context.session.execute(counts).one()
    if posts >= options.posts_per_hour or own_posts >= options.posts_per_visitor_per_hour:
        raise TooManyPostsError("This form has been sent too often. Please try again later.")
