"""`python -m linfrac`."""

import sys

from linfrac.cli import main

if __name__ == "__main__":
    sys.exit(main())
