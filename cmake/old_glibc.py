"""Make stubs of the system's C libraries that offer only what glibc 2.28 had, where it had it.

glibc keeps every old version of its symbols, but a linker always takes the newest that it sees.
Usage: old_glibc.py COMPILER FOLDER
"""

import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

Version = tuple[int, ...]

NEWEST = (2, 28)
LIBRARIES = ("libc.so.6", "libm.so.6", "libpthread.so.0")
SYMBOL = re.compile(r" (?:FUNC|IFUNC|OBJECT) .* \d+ (\w+)@@?GLIBC_([\d.]+)$", re.MULTILINE)


def output(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def old_symbols(compiler: str) -> dict[str, dict[Version, list[str]]]:
    """Return each library's symbols, under the version of them that glibc 2.28 would bind."""
    found: dict[str, dict[Version, list[str]]] = {name: defaultdict(list) for name in LIBRARIES}
    for library in LIBRARIES:
        path = output(compiler, f"-print-file-name={library}").strip()
        versions = defaultdict(list)
        table = output("readelf", "--dyn-syms", "--wide", path)
        for name, version in SYMBOL.findall(table):
            # Without a default version, a symbol is kept for old programs only.
            if f" {name}@@" in table:
                versions[name].append(tuple(map(int, version.split("."))))
        for name, every in versions.items():
            old = [version for version in every if version <= NEWEST]
            # A function that moved into libc got a new version there.
            moved = library == "libc.so.6" and max(every) > NEWEST
            if old and not moved:
                found[library][max(old)].append(name)
            elif old and name.lstrip("_").startswith(("pthread_", "sem_")):
                found["libpthread.so.0"][max(old)].append(name)
    return found


def write_stub(compiler: str, stub: Path, symbols: dict[Version, list[str]]) -> None:
    source, script = stub.with_suffix(".s"), stub.with_suffix(".map")
    with source.open("w") as code, script.open("w") as nodes:
        for version, names in symbols.items():
            print(f"GLIBC_{'.'.join(map(str, version))} {{ {'; '.join(names)}; }};", file=nodes)
            for name in names:
                print(f".globl {name}; .type {name}, %function; {name}: .long 0", file=code)
    link = f"-Wl,-soname={stub.name},--version-script={script},-z,noexecstack"
    output(compiler, "-shared", "-nostdlib", link, source, "-o", stub)


def main(compiler: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for library, symbols in old_symbols(compiler).items():
        write_stub(compiler, folder / library, symbols)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
