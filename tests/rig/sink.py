"""The next hop: an SMTP server that keeps the exact bytes it is given."""
import re
import socketserver
from dataclasses import dataclass

from .listener import Listener
from .process import wait_until


@dataclass
class Delivery:
    sender: str
    recipients: list
    data: bytes


class _Session(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def say(self, *lines):
        self.wfile.write("".join(line + "\r\n" for line in lines).encode())

    def read_data(self):
        lines = []
        while (line := self.rfile.readline()) != b".\r\n":
            if not line:
                raise ConnectionError
            lines.append(line.removeprefix(b"."))
        return b"".join(lines)

    def handle(self):
        try:
            self.converse(self.server.owner)
        except ConnectionError:
            pass  # the MTA was stopped

    def converse(self, sink):
        sender, recipients = None, []
        self.say("220 sink.example ESMTP")
        for line in self.rfile:
            verb, reply = line[:4].upper(), ["250 2.0.0 Ok"]
            path = re.search(r"<(.*?)>(?:\s|$)", line.decode(errors="replace"))
            if verb == b"EHLO":
                reply = ["250-sink.example", *(f"250-{e}" for e in sink.extensions), "250 HELP"]
            elif verb == b"MAIL":
                sender, recipients = path[1], []
            elif verb == b"RCPT" and path[1] in sink.unknown:
                reply = ["550 5.1.1 No such user"]
            elif verb == b"RCPT" and path[1] in sink.busy:
                reply = ["451 4.3.2 Try again later"]
            elif verb == b"RCPT":
                recipients.append(path[1])
            elif verb == b"DATA":
                self.say("354 Go on")
                sink.messages.append(Delivery(sender, recipients, self.read_data()))
            elif verb == b"QUIT":
                return self.say("221 2.0.0 Bye")
            self.say(*reply)


class Sink(Listener):
    def __init__(self):
        super().__init__(_Session)
        self.extensions = ["8BITMIME", "SMTPUTF8"]
        self.unknown = set()  # recipients to refuse
        self.busy = set()  # recipients to defer
        self.messages = []
        self._taken = 0

    def wait(self, count, **patience):
        """All deliveries, once there are at least `count`."""
        wait_until(lambda: len(self.messages) >= count,
                   lambda: f"{count} deliveries; there are {len(self.messages)}", **patience)
        return list(self.messages)

    def next(self):
        """The oldest delivery that next() has not returned yet."""
        self._taken += 1
        return self.wait(self._taken)[self._taken - 1]
