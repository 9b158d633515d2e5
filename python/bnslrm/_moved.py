"""Where the private modules that released pickles name have gone."""

import importlib
import sys

_MOVED = {
    "_arguments": "_support.arguments",
    "_market": "books._fitted",
    "_positions": "books._positions",
    "_risk": "books._risk",
    "books._market": "books._fitted",
}

for _old, _new in _MOVED.items():
    sys.modules[f"bnslrm.{_old}"] = importlib.import_module(f"bnslrm.{_new}")
