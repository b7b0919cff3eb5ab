"""A real IOC from epicscorelibs, without PVAccess: `ioc.py DATABASE`. Each line of input is a command of its shell."""

import ctypes
import sys

from epicscorelibs import ioc

ioc.start_ioc(sys.argv[1])
for line in sys.stdin:
    ioc.ioc(line.strip())
    ctypes.CDLL(None).fflush(None)
    print("done", flush=True)
