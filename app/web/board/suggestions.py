"""Holds the SLA that set-up suggests for a new studio's first client."""

_SLA_HOURS = {"low": (16, 48), "normal": (8, 24), "urgent": (2, 8), "critical": (1, 4)}
"""Business hours to respond, and to resolve."""

SUGGESTED_SLA = {
    priority: {"response_minutes": respond * 60, "resolution_minutes": resolve * 60}
    for priority, (respond, resolve) in _SLA_HOURS.items()
}
