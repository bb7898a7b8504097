"""relayflowd as a child process, and its log."""
import os
import re
import signal
import socket
import threading
import uuid

from .milter import MilterClient
from .paths import binary
from .process import Server, assert_no_sanitizer_report, environment, wait_until

# Linked with a static libmilter, and without the workarounds that are only for speed.
BARE = "tests/relayflowd-bare"
PROGRAMS = ["relayflowd", BARE]

_PAIR = re.compile(r'([\w.-]+)=(?:"((?:[^"\\]|\\.)*)"|(\S*))')


def parse_log_line(line):
    """A message's log line as a dict that includes "queue_id"; None for any other line."""
    found = re.search(r"(\S+): (action=.*)", line)
    if not found:
        return None
    pairs = {key: bare or re.sub(r'\\(["\\])', r"\1", quoted)
             for key, quoted, bare in _PAIR.findall(found[2])}
    return {"queue_id": found[1], **pairs}


class _Supervisor:
    """Listens as systemd would. The daemon's socket accepts long before its keys are read."""

    def __init__(self):
        self.address = f"@relayflow-{uuid.uuid4().hex}"
        self.ready = False
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self.address.replace("@", "\0"))
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        with self._socket:
            while state := self._socket.recv(4096):
                self.ready |= state.startswith(b"READY=1")

    def close(self):
        self._socket.shutdown(socket.SHUT_RD)


class Daemon(Server):
    """`wrapper` is a command that executes the daemon, such as ["prlimit", "--nofile=32"]."""

    def __init__(self, config, env=None, wrapper=(), program="relayflowd", **popen):
        self.config = config
        self.killed = False
        self.shared = False
        self._supervised = "NOTIFY_SOCKET" not in (env or {})
        self._supervisor = None
        endpoint = re.sub(r"^(?:unix|local):(?!/)", f"unix:{config.directory}/",
                          config.settings["socket"])
        super().__init__([*wrapper, binary(program), "-c", config.path],
                         config.directory / "relayflowd.log", endpoint, env=environment(env),
                         **popen)

    def ready(self):
        return (not self._supervisor or self._supervisor.ready) and super().ready()

    def start(self):
        if self._supervised:
            self._supervisor = _Supervisor()
            self.popen["env"]["NOTIFY_SOCKET"] = self._supervisor.address
        super().start()
        self.killed = False
        if self.shared:
            self.share_socket()
        return self

    def share_socket(self):
        """Opens a unix socket to the MTA's user, now and after each restart."""
        self.shared = True
        if self.endpoint.startswith("unix:") and "socket_mode" not in self.config.settings:
            os.chmod(self.endpoint.removeprefix("unix:"), 0o666)
        return self.endpoint

    def kill(self):
        self.killed = self.killed or self.running
        super().kill()
        if self._supervisor:
            self._supervisor.close()
            self._supervisor = None

    def stop(self):
        """Fails on a sanitizer report, and on an unclean exit unless kill() caused it."""
        status = super().stop()
        assert_no_sanitizer_report(self.output)
        assert status == 0 or self.killed, f"exit status {status}:\n{self.output[-4000:]}"
        return status

    def reload(self, number=signal.SIGHUP, expect="reload"):
        """Signals the daemon, and returns the next log line that matches `expect`."""
        seen = len(self.output)
        self.signal(number)
        return self.wait_for(expect, seen)

    def wait_for(self, pattern, start=0):
        """The first line of output, from offset `start`, that matches."""
        line = re.compile(f"(?m)^.*(?:{pattern}).*$")
        return wait_until(lambda: line.search(self.output, start),
                          lambda: f"{pattern!r} in:\n{self.output[-4000:]}")[0]

    @property
    def log(self):
        return [entry for entry in map(parse_log_line, self.output.splitlines()) if entry]

    def log_of(self, queue_id):
        def find():
            running, output = self.running, self.output
            at = output.rfind(f"{queue_id}: action=")
            if at >= 0 and (end := output.find("\n", at)) >= 0:
                return parse_log_line(output[at:end])
            assert running, f"the daemon ended:\n{output[-8000:]}"
        return wait_until(find, lambda: f"the log line of {queue_id} in:\n{self.output[-4000:]}")

    def connect(self, **session):
        return MilterClient(self.endpoint, **session)

    def send(self, message, log=True, **options):
        """One message in one session; takes the options of MilterClient and of its begin()."""
        envelope = {k: options.pop(k) for k in ("sender", "rcpt", "queue_id") if k in options}
        with self.connect(**options) as client:
            result = client.send(message, **envelope)
        if log:
            result.log = self.log_of(result.queue_id)
        return result
