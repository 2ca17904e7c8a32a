"""A Modbus server whose behaviour a test writes, quirks and all."""

import socketserver
import struct
import threading

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, BUSY = 1, 2, 3, 6


class Refused(Exception):
    """With a Modbus exception code."""


class Silent(Exception):
    """No answer at all, as from a dead unit behind a gateway."""


def signed(word):
    return word - 0x10000 if word >= 0x8000 else word


class Device:
    """Each register holds what was last written to it. A subclass changes that."""

    # It closes a connection that has been idle for this long.
    idle_seconds = None

    def __init__(self, holding=(), inputs=()):
        self.holding, self.inputs, self.lock = dict(holding), dict(inputs), threading.RLock()

    def read(self, unit, function, address):
        bank = self.inputs if function == 4 else self.holding
        if address not in bank:
            raise Refused(ILLEGAL_ADDRESS)
        return bank[address]

    def write(self, unit, function, address, words):
        if address not in self.holding:
            raise Refused(ILLEGAL_ADDRESS)
        self.holding.update(enumerate(words, address))

    def answer(self, unit, request):
        function, address, count = struct.unpack(">BHH", request[:5])
        try:
            with self.lock:
                if function in (3, 4):
                    words = [round(self.read(unit, function, at)) & 0xFFFF for at in range(address, address + count)]
                    return struct.pack(f">BB{count}H", function, 2 * count, *words)
                if function not in (6, 16):
                    raise Refused(ILLEGAL_FUNCTION)
                self.write(
                    unit, function, address, [count] if function == 6 else struct.unpack(f">{count}H", request[6:])
                )
                return request[:5]
        except Refused as refusal:
            return bytes([function | 0x80, refusal.args[0]])

    def serve(self, rig):
        """Until the rig closes. Returns the port."""
        device = self

        class Connection(socketserver.StreamRequestHandler):
            timeout, disable_nagle_algorithm = device.idle_seconds, True

            def handle(self):
                try:
                    while len(head := self.rfile.read(7)) == 7:
                        self.reply(*struct.unpack(">3HB", head))
                except OSError:
                    return

            def reply(self, transaction, _, length, unit):
                try:
                    answer = device.answer(unit, self.rfile.read(length - 1))
                except Silent:
                    return
                self.wfile.write(struct.pack(">3HB", transaction, 0, len(answer) + 1, unit) + answer)

        server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Connection)
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        rig.servers.append(server)
        return server.server_address[1]
