"""Show the version, FFTW and SIMD targets of this build."""

import argparse
import json

from bnslrm import build_info
from bnslrm.cli import _options, _output


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    return "none" if value is None else str(value)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    _options.add(parser, "output", "format")


def run(args: argparse.Namespace) -> None:
    """Print ``build_info()``."""
    info = build_info()
    if args.format == "json":
        print(json.dumps(info, indent=2))
    else:
        _output.write({"item": list(info), "value": list(map(_text, info.values()))}, args.format)
