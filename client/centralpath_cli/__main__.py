"""`python -m centralpath_cli` is `centralpath`."""

import sys

from centralpath_cli.main import main

sys.exit(main())
