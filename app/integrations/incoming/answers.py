"""Brings the answers of every form tool into one shape, so that the same paths serve them all."""

import re
from collections.abc import Callable, Iterator
from typing import Any, Literal

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.values import texts

Layout = Literal["flat", "tally", "typeform"]
Answers = Iterator[tuple[str, object]]

_EMAIL = re.compile(r"[^@\s]{1,64}@[^@\s]{1,255}")
_LINK = re.compile(r"https?://\S+")
_YES, _NO = "Yes", "No"
_UNNAMED = "Form response"


def summarise(document: Document, layout: Layout) -> Document:
    """Build what a mapping's paths find under `form`: the answers by question, the
    sender's address, the longest answer, and all as text.
    """
    given = [(question, _words(value)) for question, value in _LAYOUTS[layout](document)]
    answers = [(question, ", ".join(words)) for question, words in given if words]
    emails = [answer for _, answer in answers if _EMAIL.fullmatch(answer)]
    prose = [", ".join(words) for _, words in given if any(map(_is_prose, words))]
    return {
        "answers": {_slug(question): answer for question, answer in reversed(answers)},
        "email": emails[0] if emails else None,
        "longest": max(prose, key=len, default=None),
        "name": _name(document) if answers else None,
        "text": "\n".join(f"{question}: {answer}" for question, answer in answers),
    }


def _words(value: object) -> list[str]:
    """Write an answer of any type as a list of texts. An upload becomes its address."""
    if isinstance(value, bool):
        return [_YES if value else _NO]
    if isinstance(value, list):
        return [word for item in value for word in _words(item)]
    if not isinstance(value, dict):
        return texts(value)
    if "url" in value:
        return texts(value["url"])
    parts = ((name, _words(part)) for name, part in value.items())
    return texts([f"{name}: {' '.join(words)}" for name, words in parts if words])


def _is_prose(text: str) -> bool:
    """Return whether an answer could serve as a title, unlike a tick, an address or a link."""
    return not (text in (_YES, _NO) or _EMAIL.fullmatch(text) or _LINK.fullmatch(text))


def _name(document: Document) -> object:
    definition = _object(_object(document.get("form_response")).get("definition"))
    return definition.get("title") or _object(document.get("data")).get("formName") or _UNNAMED


def _slug(question: str) -> str:
    """Turn a question into a key: `Your e-mail?` and `your-e-mail` both become `e_mail`."""
    return "_".join(re.findall(r"[^\W_]+", question.casefold())).removeprefix("your_")


def _flat(document: Document) -> Answers:
    # Form plug-ins start the names of their own fields with an underscore.
    return ((name, value) for name, value in document.items() if not name.startswith("_"))


def _tally(document: Document) -> Answers:
    for field in _objects(_object(document.get("data")).get("fields")):
        listed = (
            each for kind in ("options", "rows", "columns") for each in _objects(field.get(kind))
        )
        names = {str(each.get("id")): each.get("text") for each in listed}
        yield str(field.get("label") or field.get("key")), _named(field.get("value"), names)


def _named(value: object, names: dict[str, object]) -> object:
    """Replace the ids by which Tally sends choices, and the rows and columns of a
    matrix, with their texts.
    """
    if isinstance(value, list):
        return [_named(item, names) for item in value]
    if isinstance(value, dict):
        return {str(names.get(key, key)): _named(part, names) for key, part in value.items()}
    return names.get(value, value) if isinstance(value, str) else value


def _typeform(document: Document) -> Answers:
    response = _object(document.get("form_response"))
    questions = _objects(_object(response.get("definition")).get("fields"))
    titles = {str(question.get("id")): question.get("title") for question in questions}
    for answer in _objects(response.get("answers")):
        field = _object(answer.get("field"))
        value = answer.get(str(answer.get("type")))
        if isinstance(value, dict) and answer.get("type") in ("choice", "choices"):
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
