import sys

from jaxfou.cli import main

sys.exit(main())
