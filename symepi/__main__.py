"""`python -m symepi`."""

from symepi.cli import main

raise SystemExit(main())
