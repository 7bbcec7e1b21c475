"""`python -m symepi.checker FILE`, which needs no package but this folder."""

import sys

from symepi.checker import verify

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m symepi.checker CERTIFICATE")
    result = verify(sys.argv[1])
    print(str(result).encode(sys.stdout.encoding or "ascii", "backslashreplace").decode(sys.stdout.encoding or "ascii"))
    sys.exit(0 if result.accepted else 1)
