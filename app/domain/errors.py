"""Defines the ways in which a request can be refused. Each message is written for the caller."""


class RefusalError(Exception):
    """The request is refused, and changes nothing."""


class InvalidError(RefusalError):
    """The value of one field cannot be accepted."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}")
        self.field = field
        self.message = message


class NotFoundError(RefusalError):
    """The record does not exist, or the caller may not know that it does."""

    pass


class ConflictError(RefusalError):
    """The request is well formed, but impossible in the present state."""


class StaleError(RefusalError):
    """The caller edited a version that somebody has changed since."""


class UnauthenticatedError(RefusalError):
    """The caller sent no valid key or session."""

    pass


class ForbiddenError(RefusalError):
    """The caller is known, but may not do this."""

    pass


class BusyError(RefusalError):
    """The same request is likely to work a moment later."""


class OverLimitError(RefusalError):
    """The caller has used up what its key allows, for now."""

    def __init__(self, message: str, retry_after_seconds: int) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds
