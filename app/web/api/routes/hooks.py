"""The routes to which helpdesks and forms deliver. They take no key."""

from html import escape
from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from app.domain.errors import BusyError, InvalidError, NotFoundError
from app.integrations.incoming import deliveries, forms
from app.store.outages import OUTAGES
from app.web.api.calls import service_of
from app.web.views.connections import DeliveryReceipt

router = APIRouter(tags=["Connections"])

_PAGE = (
    '<!doctype html><html lang="en"><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width"><title>{title}</title>'
    "<h1>{title}</h1><p>{text}</p></html>"
)
_NOT_NOW = (
    "This form takes no messages at the moment."
    " Go back to keep your text, and try again later or write to us another way."
)


async def _raw_body(request: Request) -> bytes:
    return await request.body()


RawBody = Annotated[bytes, Depends(_raw_body)]


@router.post("/hooks/{token}")
def receive_webhook(token: str, request: Request, body: RawBody) -> DeliveryReceipt:
    """Take a helpdesk's webhook. One that cannot be mapped gets 200 too, and is kept for replay."""
    return DeliveryReceipt.of(deliveries.receive(service_of(request), token, request.headers, body))


# A form is for browsers, and /docs is for programs.
@router.post("/forms/{token}", include_in_schema=False)
def receive_form(token: str, request: Request, body: RawBody, later: BackgroundTasks) -> Response:
    """Take the post of a plain HTML form.

    Its visitor gets a page or a redirect, whatever happens.
    """
    service = service_of(request)
    address = request.client.host if request.client else ""
    content_type = request.headers.get("content-type", "")
    try:
        options, delivery = forms.accept(service, token, address, content_type, body)
    except InvalidError as error:
        return _page(422, "Not sent", error.message)
    except NotFoundError:
        return _page(
            404, "Not sent", "This form is no longer in use. Please write to us another way."
        )
    except (BusyError, *OUTAGES):
        return _page(503, "Not sent", _NOT_NOW, {"Retry-After": "60"})
    except forms.TooManyPostsError as error:
        return _page(429, "Not sent", str(error), {"Retry-After": str(forms.WINDOW.seconds)})
    if delivery is not None:
        # Afterwards, or the time taken would tell a visitor whether an address is a client's.
        later.add_task(deliveries.process, service, delivery)
    if options.redirect_url is not None:
        return RedirectResponse(options.redirect_url, 303)
    return _page(200, "Thank you", "Your message has been received.")


@router.get("/forms/{token}", include_in_schema=False)
def explain_form(token: str) -> Response:
    """Answer a visitor who opens a form's address, as from a bookmark of its page of thanks."""
    text = "This address only receives a form. Please go back to the page that has the form."
    return _page(405, "Nothing to see here", text, {"Allow": "POST"})


def _page(status: int, title: str, text: str, headers: dict[str, str] | None = None) -> Response:
    return HTMLResponse(_PAGE.format(title=title, text=escape(text)), status, headers)
