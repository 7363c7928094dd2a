"""`python -m app.run [EXPERIMENT] [--out DIR] [--set KEY=VALUE]...`, the same as `morrey run`."""

import sys

from morrey.app.cli import command

if __name__ == "__main__":
    sys.argv.insert(1, "run")
    command()
