"""`python -m milkrun_service` is the `milkrun` command."""

import sys

from milkrun_service.cli import main

if __name__ == "__main__":
    sys.exit(main())
