"""Defines the base class of the API's answers."""

from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

from app.domain.access import Principal


class View(BaseModel):
    """This is the base class of the API's response models.

    A view is made from a row, and can hide parts from a caller.
    """

    model_config = ConfigDict(
        from_attributes=True,
        extra="ignore",
        use_attribute_docstrings=True,
        json_schema_extra=None,
        json_schema_serialization_defaults_required=True,
    )

    holds_secret: ClassVar[bool] = False
    """Such an answer is never stored for an Idempotency-Key."""

    @classmethod
    def of(cls, row: object, **others: Any) -> Self:
        """Make the view from the row's attributes of the same names, and from `others`."""
        names = (name for name in cls.model_fields if name not in others and hasattr(row, name))
        return cls.model_validate({name: getattr(row, name) for name in names} | others)

    def shown_to(self, principal: Principal) -> Self:
        """Return the view without what this caller may not read."""
        return self
