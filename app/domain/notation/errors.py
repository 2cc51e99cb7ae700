"""The errors that a reader raises for text that it cannot read."""


class NotationError(ValueError):
    """The text cannot be read. The message continues a sentence that begins with the text."""


class AmbiguousNotationError(NotationError):
    """The text has several readings, and a convention such as the date order would settle it."""

    def __init__(self, doubt: str, convention: str, *values: str, is_ranked: bool = False) -> None:
        super().__init__(doubt)
        self.convention = convention
        """The name of what is missing: `date_order`, `decimal_mark` or `duration_unit`."""
        self.values = values
        """What the convention could be."""
        self.is_ranked = is_ranked
        """Whether the likeliest value comes first. Otherwise none is likelier than another."""
