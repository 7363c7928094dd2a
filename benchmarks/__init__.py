"""`make bench`: morrey against plain DOLFINx scripts, on one thread each."""

import morrey  # noqa: F401 (it limits BLAS to one thread, before anything loads it)
