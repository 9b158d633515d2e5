"""Records that programs may unpack."""

import dataclasses
from collections.abc import Iterable
from typing import Any, ClassVar


class Unpackable(tuple[Any, ...]):
    """A dataclass that is the tuple of its `_fields`, so that it can gain more and break nobody."""

    _fields: ClassVar[tuple[str, ...]]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __new__(cls, *values: Any, **named: Any) -> Any:
        record = super().__new__(cls, (*values, *map(named.get, cls._fields[len(values) :])))
        # A pickle gives these fields here, and never calls __init__.
        vars(record).update(zip(cls._fields, record, strict=False))
        return record

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._fields and value is not getattr(self, name):
            raise AttributeError(f"{name} is part of the tuple; _replace makes another")
        super().__setattr__(name, value)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Any:
        return cls(*values)

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **changes: Any) -> Any:
        return dataclasses.replace(self, **changes)
