"""A real IOC from epicscorelibs, without PVAccess: `ioc.py DATABASE [RULES]`. Each line of input goes to its shell."""

import ctypes
import sys

from epicscorelibs import ioc

DOUBLE = 10  # the database's number for that type

for rules in sys.argv[2:]:
    ioc.dbCore.asSetFilename(rules.encode())
ioc.start_ioc(sys.argv[1])
for line in sys.stdin:
    if line.startswith("ramp "):  # `ramp PV COUNT` puts 0, 1, 2, …; the shell takes no line of that length
        (_, name, count), place = line.split(), ctypes.create_string_buffer(256)
        ioc.dbCore.dbNameToAddr(name.encode(), place)
        numbers = (ctypes.c_double * int(count))(*range(int(count)))
        ioc.dbCore.dbPutField(place, DOUBLE, numbers, ctypes.c_long(len(numbers)))
    else:
        ioc.ioc(line.strip())
    ctypes.CDLL(None).fflush(None)
    print("done", flush=True)
