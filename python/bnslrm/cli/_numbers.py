"""Numbers, lists and ranges as they are typed on a command line."""

import math
from argparse import ArgumentTypeError
from fractions import Fraction

# A mistyped step should be refused at once, not fill the memory.
MAX_ROWS = 2_000_000

LIST_HELP = "a list (1,2,3), a range that includes its end (FIRST:LAST:STEP), or several of these"


def _exact(text: str) -> Fraction:
    """Parse a decimal or a quotient without rounding, so that 0:0.3:0.1 ends on 0.3."""
    top, slash, bottom = text.partition("/")
    try:
        # Going through float refuses an exponent too large to expand.
        value = Fraction(repr(float(top))) / (Fraction(repr(float(bottom))) if slash else 1)
        float(value)
    except (ValueError, ArithmeticError):
        raise ArgumentTypeError(f"{text!r} is not a finite number such as 0.25 or 30/365") from None
    return value


def _range(text: str) -> list[float]:
    try:
        first, last, step = map(_exact, text.split(":"))
    except ValueError:
        raise ArgumentTypeError(f"write the range {text!r} as FIRST:LAST:STEP") from None
    if step == 0 or (last - first) / step < 0:
        raise ArgumentTypeError(f"the step of {text!r} does not lead from FIRST to LAST")
    count = (last - first) // step + 1
    if count > MAX_ROWS:
        raise ArgumentTypeError(f"{text!r} has over {MAX_ROWS:,} values; take a larger step")
    scale = math.lcm(first.denominator, step.denominator)
    start, stride = int(first * scale), int(step * scale)
    return [(start + n * stride) / scale for n in range(count)]


def number(text: str) -> float:
    """Parse a finite decimal, or a quotient such as ``30/365``."""
    return float(_exact(text))


def numbers(text: str) -> list[float]:
    """Parse numbers and ranges separated by commas."""
    values: list[float] = []
    for item in text.removesuffix(",").split(","):
        values += _range(item) if ":" in item else [number(item)]
    return values
