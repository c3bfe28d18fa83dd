import sys

from sparseprec._command.main import main

sys.exit(main())
