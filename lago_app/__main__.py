"""`python -m lago_app` is `lago`."""

import sys

from lago_app.cli import main

sys.exit(main())
