"""A Modbus TCP server on loopback, answered by libmodbus itself: `modbus_server.py PORT`.

Lines of JSON on standard input steer it, and each gets a line of JSON back.
"""

import ctypes
import ctypes.util
import json
import select
import socket
import sys
import time

SIZE = 400
WRITES = (5, 6, 15, 16, 22, 23)


class Mapping(ctypes.Structure):
    _fields_ = [
        *((f"count_{n}", ctypes.c_int) for n in range(8)),
        ("coil", ctypes.POINTER(ctypes.c_uint8)),
        ("di", ctypes.POINTER(ctypes.c_uint8)),
        ("ir", ctypes.POINTER(ctypes.c_uint16)),
        ("hr", ctypes.POINTER(ctypes.c_uint16)),
    ]


class Server:
    def __init__(self, port):
        self.library = library = ctypes.CDLL(ctypes.util.find_library("modbus"))
        library.modbus_new_tcp.restype = ctypes.c_void_p
        library.modbus_mapping_new.restype = ctypes.POINTER(Mapping)
        self.context = ctypes.c_void_p(library.modbus_new_tcp(b"127.0.0.1", port))
        self.mapping = library.modbus_mapping_new(SIZE, SIZE, SIZE, SIZE)
        self.listener = socket.create_server(("127.0.0.1", port))
        self.clients, self.requests = [], []
        self.options = {"silent": False, "silent_on_write": False, "keep": {}, "holes": [], "refuse": 0, "delay": 0}
        self.options.update(dead=[], late={}, storm=0)
        # Quirks. A read of more than `longest` gets `too_long`: silence, a hang-up, a short answer or an exception.
        self.options.update(unknown_functions=[], longest=0, too_long="silence", mute=[], rest=0, hang_up=False)
        self.options.update(read_exception=0, read_exception_after_write=0)
        self.answered = 0.0

    def steer(self, order):
        for table, offset, values in order.pop("set", []):
            for index, value in enumerate(values):
                getattr(self.mapping.contents, table)[offset + index] = value
        requests, self.requests = self.requests, [] if order.pop("forget", False) else self.requests
        self.options.update(order)
        while self.options["hang_up"] and self.clients:
            self.clients.pop().close()
        self.options["hang_up"] = False
        tables = {name: getattr(self.mapping.contents, name)[:SIZE] for name in ("coil", "hr")}
        return {**tables, "requests": requests, "port": self.listener.getsockname()[1]}

    def serve(self, client):
        library, request = self.library, (ctypes.c_uint8 * 260)()
        library.modbus_set_socket(self.context, client.fileno())
        length = library.modbus_receive(self.context, request)
        if length <= 0:
            self.clients.remove(client)
            client.close()
            return
        if self.answer(request, length, 6) == "hang up":
            self.clients.remove(client)
            client.close()

    def answer(self, request, length, start):
        library, (unit, function) = self.library, request[start : start + 2]
        offset, word = (request[start + n] << 8 | request[start + n + 1] for n in (2, 4))
        self.requests += [[unit, function, offset, word]] * (not self.options["storm"])
        options = self.options
        options["silent"] |= options["silent_on_write"] and function in WRITES
        if options["silent"] or unit in options["dead"]:
            return None
        reads = function not in WRITES
        if time.monotonic() - self.answered < options["rest"]:
            self.requests.append([unit, 0, offset, word])  # it came too soon
        if reads and any(offset <= each < offset + word for each in options["mute"]):
            return None
        exception = 1 if function in options["unknown_functions"] else options["read_exception"] * reads
        if reads and word > (options["longest"] or word):
            if options["too_long"] in ("silence", "hang up"):
                return options["too_long"]
            exception = 0 if options["too_long"] == "short" else options["too_long"]
            request[start + 4 : start + 6] = divmod(options["longest"], 256)
        options["read_exception"] |= options["read_exception_after_write"] * (not reads)
        time.sleep(options["late"].pop(str(offset))) if str(offset) in options["late"] else None
        if options["storm"]:
            ctypes.memset(
                ctypes.addressof(self.mapping.contents.hr.contents) + 2 * offset,
                (self.mapping.contents.hr[offset] + 1) % 256,
                2 * word,
            )
        time.sleep(options["delay"]) if function in WRITES else None
        self.answered = time.monotonic()
        if exception:
            library.modbus_reply_exception(self.context, request, exception)
        elif function in WRITES and options["refuse"]:
            library.modbus_reply_exception(self.context, request, options["refuse"])
        elif function == 3 and any(offset <= hole < offset + word for hole in options["holes"]):
            library.modbus_reply_exception(self.context, request, 2)
        else:
            library.modbus_reply(self.context, request, length, self.mapping)
        for register, value in options["keep"].items():
            self.mapping.contents.hr[int(register)] = value
        return None

    def run(self):
        while True:
            for source in select.select([sys.stdin, self.listener, *self.clients], [], [])[0]:
                if source is self.listener:
                    self.clients.append(self.listener.accept()[0])
                elif source is not sys.stdin:
                    self.serve(source)
                elif line := sys.stdin.readline():
                    print(json.dumps(self.steer(json.loads(line))), flush=True)
                else:
                    return


if __name__ == "__main__":
    Server(int(sys.argv[1])).run()
