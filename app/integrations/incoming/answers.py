"""A form's answers in one shape, so that the same paths serve every form tool."""

import re
from collections.abc import Callable, Iterator
from typing import Any, Literal

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.values import texts

Layout = Literal["flat", "tally", "typeform"]
Answers = Iterator[tuple[str, object]]

_EMAIL = re.compile(r"[^@\s]{1,64}@[^@\s]{1,255}")


def summarise(document: Document, layout: Layout) -> Document:
    """What paths find under `form`."""
    answers = [
        (question, ", ".join(words))
        for question, value in _LAYOUTS[layout](document)
        if (words := texts(value))
    ]
    emails = [answer for _, answer in answers if _EMAIL.fullmatch(answer)]
    prose = [answer for _, answer in answers if answer not in emails]
    return {
        "answers": {_slug(question): answer for question, answer in reversed(answers)},
        "email": emails[0] if emails else None,
        "longest": max(prose, key=len, default=None),
        "text": "\n".join(f"{question}: {answer}" for question, answer in answers),
    }


def _slug(question: str) -> str:
    """`Your e-mail?` and `your-e-mail` both become `e_mail`."""
    return "_".join(re.findall(r"[^\W_]+", question.casefold())).removeprefix("your_")


def _flat(document: Document) -> Answers:
    # Form plug-ins start the names of their own fields with an underscore.
    return ((name, value) for name, value in document.items() if not name.startswith("_"))


def _tally(document: Document) -> Answers:
    for field in _objects(_object(document.get("data")).get("fields")):
        options = {str(each.get("id")): each.get("text") for each in _objects(field.get("options"))}
        chosen = [options.get(text, text) for text in texts(field.get("value"))]
        yield str(field.get("label") or field.get("key")), chosen


def _typeform(document: Document) -> Answers:
    response = _object(document.get("form_response"))
    questions = _objects(_object(response.get("definition")).get("fields"))
    titles = {str(question.get("id")): question.get("title") for question in questions}
    for answer in _objects(response.get("answers")):
        field = _object(answer.get("field"))
        value = answer.get(str(answer.get("type")))
        if isinstance(value, dict):
            value = [value.get("label"), value.get("labels"), value.get("other")]
        yield str(titles.get(str(field.get("id"))) or field.get("ref") or field.get("id")), value
    yield from _object(response.get("hidden")).items()


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _objects(value: object) -> list[dict[str, Any]]:
    return [_object(item) for item in value] if isinstance(value, list) else []


_LAYOUTS: dict[Layout, Callable[[Document], Answers]] = {
    "flat": _flat,
    "tally": _tally,
    "typeform": _typeform,
}
