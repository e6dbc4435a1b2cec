import sys

from fdrseg_core.cli import main

sys.exit(main())
