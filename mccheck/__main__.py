"""``python -m mccheck``."""

import sys

from mccheck.cli import main

if __name__ == "__main__":
    sys.exit(main())
