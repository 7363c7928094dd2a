"""`python -m morrey`, the same as the `morrey` command."""

from morrey.app.cli import command

command()
