import sys

from resolvent_hpc.cli.main import main

sys.exit(main())
