"""Entry point of ``python -m bnslrm``."""

from bnslrm.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
