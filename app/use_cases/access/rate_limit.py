"""Limits each key's requests with a token bucket.

Each process keeps its own, so a refusal costs no write.
"""

import math
import threading
from datetime import datetime

from app.domain.errors import OverLimitError
from app.store.database import Database

_turn = threading.Lock()


class _Buckets(dict[int, tuple[float, datetime]]):
    """Maps a key's id to the requests that it has left, and when they were counted."""


def count_request(database: Database, key_id: int, per_minute: int, now: datetime) -> None:
    """Count one request against a key's limit, and refuse it if none is left.

    A key may spend a minute's requests at once, and regains them evenly.
    """
    per_second = per_minute / 60
    with _turn:
        buckets = database.caches.get(_Buckets)
        tokens, counted_at = buckets.get(key_id, (per_minute, now))
        tokens = min(per_minute, tokens + per_second * max(0, (now - counted_at).total_seconds()))
        buckets[key_id] = tokens - 1 if tokens >= 1 else tokens, now
    if tokens < 1:
        wait = math.ceil((1 - tokens) / per_second)
        raise OverLimitError(f"This key may make {per_minute:,} requests a minute.", wait)
