"""Sets up, changes and removes subscriptions to events."""

from app.context import Context
from app.integrations.drafts import SubscriptionChange, SubscriptionDraft
from app.integrations.incoming.signatures import StandardWebhooks, new_secret
from app.integrations.outgoing.addresses import require_callable
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.outbox import audience_changed
from app.settings import Settings
from app.store.queries import find
from app.store.tables.connections import SubscriptionRow
from app.store.versions import Expected, require_version


def create(context: Context, settings: Settings, draft: SubscriptionDraft) -> SubscriptionRow:
    require_callable("url", draft.url, settings)
    lock_plan(context)
    secret = new_secret(StandardWebhooks())
    row = SubscriptionRow(**draft.model_dump(mode="json"), secret=secret, created_at=context.now)
    context.session.add(row)
    audience_changed(context)
    return row


def change(
    context: Context,
    settings: Settings,
    subscription_id: int,
    draft: SubscriptionChange,
    expected: Expected = None,
) -> SubscriptionRow:
    row = _lock(context, subscription_id, expected)
    if "url" in draft.model_fields_set:
        require_callable("url", draft.url, settings)
        row.resting_until = None
    for name, value in draft.model_dump(mode="json", exclude_unset=True).items():
        setattr(row, name, value)
    row.version += 1
    audience_changed(context)
    return row


def remove(context: Context, subscription_id: int, expected: Expected = None) -> None:
    context.session.delete(_lock(context, subscription_id, expected))
    audience_changed(context)


def _lock(context: Context, subscription_id: int, expected: Expected) -> SubscriptionRow:
    lock_plan(context)
    row = find(context.session, SubscriptionRow, subscription_id)
    require_version(row, expected)
    return row
