"""Python modules of release 0.1.0, to time beside today's in one run."""

import importlib
import io
import subprocess
import tarfile
from pathlib import Path
from types import ModuleType

import bnslrm

RELEASE = "6d32657"


def released_module(name: str, folder: Path) -> ModuleType:
    """Import a module of `bnslrm.market` as it was released, unpacking it into `folder`."""
    archive = subprocess.run(
        ["git", "archive", "--prefix=released_market/", f"{RELEASE}:python/bnslrm/market"],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        check=True,
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    bnslrm.__path__.append(str(folder))
    return importlib.import_module(f"bnslrm.released_{name}")
