import pytest
from pydantic import SecretStr

from tests.integrations.notifications.inboxes import Chats, MailServer


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture
def chats():
    with Chats() as server:
        yield server


@pytest.fixture
def settings(settings, mail):
    changes = {
        "smtp_url": SecretStr(mail.url),
        "mail_from": "Studio Dispatch <dispatch@studio.example>",
        "public_url": "https://plan.example",
    }
    return settings.model_copy(update=changes)
