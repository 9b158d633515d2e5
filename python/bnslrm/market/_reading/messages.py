"""How errors and notes name an argument, and list things."""

from collections.abc import Iterable


def option(name: str) -> str:
    """An argument as Python and the command line spell it."""
    return f"{name}= (--{name.replace('_', '-')})"


def column_option(role: str, heading: str = "HEADING") -> str:
    """How to name the column for a role."""
    value = heading if heading == "HEADING" else repr(heading)
    typed = heading if heading.isidentifier() else repr(heading)
    return f"columns={{'{role}': {value}}} (--column {role}={typed})"


def ignore_option(*names: str) -> str:
    """How to leave out columns, lists or lines."""
    flags = " ".join(f"--ignore {x if x.isalnum() else repr(x)}" for x in names)
    return f"ignore={names[0] if len(names) == 1 else list(names)!r} ({flags})"


def related_option(name: str) -> str:
    """How to count a holding as shares of the asset."""
    return f"related={{{name!r}: RATIO}} (--related {name}=RATIO), the shares that one is worth"


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few items, and a count of the rest."""
    texts = [f"{item!s:.60}" for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")
