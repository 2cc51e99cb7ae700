"""The ways in which a request can be refused. Each message is written for the caller."""


class RefusalError(Exception):
    """A request that is refused, and changes nothing."""


class InvalidError(RefusalError):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}")
        self.field = field
        self.message = message


class NotFoundError(RefusalError):
    pass


class ConflictError(RefusalError):
    """The request is well formed, but impossible in the present state."""


class StaleError(RefusalError):
    """The caller edited a version that somebody has changed since."""


class UnauthenticatedError(RefusalError):
    pass


class ForbiddenError(RefusalError):
    pass


class BusyError(RefusalError):
    """The same request is likely to work a moment later."""


class OverLimitError(RefusalError):
    """The caller has used up what its key allows, for now."""

    def __init__(self, message: str, retry_after_seconds: int) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds
