"""The build backend: scikit-build-core, with each wheel's licence set by what CMake linked.

There is no hook that prepares metadata, since the licence is not known before the build.
"""

import base64
import hashlib
import re
import subprocess
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from scikit_build_core import build
from scikit_build_core.build import (
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

_NOT_PACKED = r"\.ci/|\.git"

Settings = dict[str, list[str] | str] | None


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, str]:
    """Return the licence of the source, which is that of the sdist."""
    return {"license": "MIT"}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    """Have the sdist say that a wheel's licence may differ."""
    return {"license": True}


def set_licence(wheel: Path) -> None:
    """Move the expression that CMake left in the wheel into its metadata."""
    with zipfile.ZipFile(wheel) as archive:
        members = {info.filename: (info, archive.read(info)) for info in archive.infolist()}
    (left,) = (name for name in members if name.endswith(".dist-info/license-expression"))
    metadata, record = (str(PurePosixPath(left).with_name(name)) for name in ("METADATA", "RECORD"))

    field = b"License-Expression: " + members.pop(left)[1].strip()
    info, text = members[metadata]
    text = re.sub(rb"(?m)^License-Expression: .*", field, text, count=1)
    members[metadata] = info, text

    digest = base64.urlsafe_b64encode(hashlib.sha256(text).digest()).rstrip(b"=").decode()
    info, listing = members[record]
    rows = [
        row for row in listing.decode().splitlines() if row.split(",")[0] not in (left, metadata)
    ]
    rows.append(f"{metadata},sha256={digest},{len(text)}")
    members[record] = info, "".join(f"{row}\n" for row in rows).encode()

    with zipfile.ZipFile(wheel, "w") as archive:
        for info, content in members.values():
            archive.writestr(info, content)


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    """Pack what git tracks, or outside a clone what a build needs."""
    settings = dict(config_settings or {})
    if Path(".git").exists():
        tracked = subprocess.check_output(["git", "ls-files", "-z"], encoding="utf-8").split("\0")
        settings["sdist.include"] = [f"/{x}" for x in tracked if x and not re.match(_NOT_PACKED, x)]
    return build.build_sdist(sdist_directory, settings)


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    name = build.build_wheel(wheel_directory, config_settings)
    set_licence(Path(wheel_directory, name))
    return name


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    name = build.build_editable(wheel_directory, config_settings)
    set_licence(Path(wheel_directory, name))
    return name
