"""Posts a notice to the incoming webhook of Slack, Mattermost or Microsoft Teams."""

import re
from collections.abc import Callable

import httpx

from app.integrations.notifications.notice import Notice
from app.integrations.outgoing.remote import Remote, RemoteError
from app.store.tables.base import Json
from app.store.tables.connections import Medium

_OPEN = "Open Studio Dispatch"
_SLACK_LONGEST = 3_600
_ERROR_WORD = re.compile(r"[a-z_]{1,50}")
_MARKDOWN = re.compile(r"[\\`*_~\[\]()#|!]")
_ZERO_WIDTH_SPACE = "\u200b"


def post(remote: Remote, medium: Medium, url: str, notice: Notice) -> None:
    try:
        remote.send(httpx.Request("POST", url, json=_BODIES[medium](notice)))
    except RemoteError as error:
        # Slack answers with one word. More is not shown: a programmer chose this address.
        if error.answer is not None and _ERROR_WORD.fullmatch(error.answer.text):
            error.explain(error.answer.text)
        raise


def _slack(notice: Notice) -> Json:
    text = _text(notice, "*{}*", "• {}", _inert)
    if len(text) > _SLACK_LONGEST:
        text = text[:_SLACK_LONGEST].rpartition("\n")[0] + "\n…"
    if notice.link:
        text += f"\n\n<{notice.link}|{_OPEN}>"
    return {"text": text, "unfurl_links": False}


def _mattermost(notice: Notice) -> Json:
    text = _text(notice, "**{}**", "- {}", lambda words: _inert(_MARKDOWN.sub(r"\\\g<0>", words)))
    return {"text": f"{text}\n\n[{_OPEN}]({notice.link})" if notice.link else text}


def _teams(notice: Notice) -> Json:
    """Build an Adaptive Card.

    Titles go into TextRuns, because a TextBlock reads Markdown and has no escape.
    """
    body: list[Json] = []
    for section in notice.shortened():
        body.append({"type": "TextBlock", "text": section.heading, "weight": "Bolder"})
        body += [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
            for line in section.lines
        ]
    card: Json = {"type": "AdaptiveCard", "version": "1.3", "body": body}
    if notice.link:
        card["actions"] = [{"type": "Action.OpenUrl", "title": _OPEN, "url": notice.link}]
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _text(notice: Notice, heading: str, item: str, escape: Callable[[str], str]) -> str:
    """Write a notice's sections with the given templates for a heading and an item."""
    return "\n\n".join(
        "\n".join([heading.format(each.heading), *map(item.format, map(escape, each.lines))])
        for each in notice.shortened()
    )


def _inert(words: str) -> str:
    """Escape text so that neither `<!channel>` nor `@channel` in it notifies anybody."""
    entities = words.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return entities.replace("@", "@" + _ZERO_WIDTH_SPACE)


_BODIES: dict[Medium, Callable[[Notice], Json]] = {
    Medium.SLACK: _slack,
    Medium.MATTERMOST: _mattermost,
    Medium.TEAMS: _teams,
}
