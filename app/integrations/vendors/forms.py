"""Form tools: Tally, Typeform, Contact Form 7 and a plain HTML form. They only send."""

from app.integrations.incoming.answers import Layout
from app.integrations.incoming.mapping import ANY_OTHER, Mapping, Paths
from app.integrations.incoming.signatures import Hmac, SharedSecret, Signature
from app.integrations.vendors.vendor import Vendor
from app.integrations.vendors.words import (
    COMMON_PRIORITIES,
    priorities,
)


def _form(layout: Layout, signature: Signature, **paths: str) -> Mapping:
    return Mapping(
        signature=signature,
        form_layout=layout,
        paths=Paths(
            title="form.answers.subject || form.answers.title || form.answers.summary"
            " || form.answers.message || form.longest || form.name",
            description="form.text",
            priority="form.answers.priority || form.answers.urgency",
            email="form.answers.email || form.email",
            organization="[form.answers.company, form.answers.organization,"
            " form.answers.organisation, form.answers.client]",
            **paths,
        ),
        # A critical ticket interrupts running work, which no visitor should be able to cause.
        priorities=COMMON_PRIORITIES | priorities(urgent="critical", normal=ANY_OTHER),
    )


TALLY = Vendor(
    _form(
        "tally",
        Hmac(header="Tally-Signature", encoding="base64"),
        id="data.submissionId || data.responseId || eventId",
        created_at="data.createdAt || createdAt",
    )
)
TYPEFORM = Vendor(
    _form(
        "typeform",
        Hmac(header="Typeform-Signature", encoding="base64", prefix="sha256="),
        when="event_type != 'form_response_partial'",
        id="form_response.token || event_id",
        created_at="form_response.submitted_at",
    )
)
PLAIN_FIELDS = Vendor(_form("flat", SharedSecret()))
"""Contact Form 7 and an HTML form both send each answer under the name of its field."""
