"""`python -m morrey`, the same as the `morrey` command."""

import sys

from morrey.app.cli import main

sys.exit(main())
