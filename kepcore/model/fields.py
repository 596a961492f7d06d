"""Holds a public dataclass's fields to their annotations."""

from kepcore.model.arguments import R, checked


def checked_fields(cls: type[R]) -> type[R]:
    """As ``checked``, for the fields of a dataclass."""
    cls.__init__.__name__ = cls.__name__
    cls.__init__.__annotations__["self"] = cls
    cls.__init__ = checked(cls.__init__)  # type: ignore[method-assign]
    return cls
