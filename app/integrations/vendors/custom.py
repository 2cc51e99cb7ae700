"""This module describes the preset for any tool that has no preset of its own.

By default, the keys of the body that the tool sends are the names of the mapping's paths.
"""

from app.integrations.incoming.mapping import Mapping, Paths, State
from app.integrations.incoming.signatures import Hmac
from app.integrations.vendors.vendor import Vendor
from app.integrations.vendors.words import COMMON_PRIORITIES, COMMON_STATUSES

_UNSET_PATHS = ("when", "is_first", "responder", "due_date", "closed_at", "time_entries")
"""A sender may use these keys for something else, so they are read only if a connection asks."""

_MAPPING = Mapping(
    signature=Hmac(header="X-Dispatch-Signature", prefix="sha256="),
    paths=Paths.model_validate(
        {name: name for name in Paths.model_fields if name not in _UNSET_PATHS}
    ),
    priorities=COMMON_PRIORITIES,
    statuses=COMMON_STATUSES | {state.value: state for state in State} | {"closed": State.DONE},
)

VENDOR = Vendor(_MAPPING)
