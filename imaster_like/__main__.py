"""`python -m imaster_like` is the `imaster` command."""

import sys

from imaster_like.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
