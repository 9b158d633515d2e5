"""Records that programs may unpack."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar


class Unpackable(Sequence[Any]):
    """A dataclass that unpacks as its `_fields`, so that it can gain others and break nobody."""

    _fields: ClassVar[tuple[str, ...]]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __new__(cls, *values: Any, **_: Any) -> Any:
        # Pickles up to release 0.3.0 give these fields here, and never call __init__.
        record = super().__new__(cls)
        vars(record).update(zip(cls._fields, values, strict=False))
        return record

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, index: Any) -> Any:
        return tuple(getattr(self, name) for name in self._fields)[index]

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Any:
        return cls(*values)

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **changes: Any) -> Any:
        return dataclasses.replace(self, **changes)
