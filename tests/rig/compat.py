"""Plays the steps of a recording in tests/compat, and says what a build no longer gives.

A step is {"do": a method of Stage, "with": its arguments, "saw": what it returned}, and perhaps
"varies": the names of members whose values differ from run to run.
"""
import contextlib
import grp
import http.client
import json
import os
import pwd
import re
import shlex
import time
from types import SimpleNamespace

import dnslib
from prometheus_client.parser import text_string_to_metric_families

from . import command, mail
from .daemon import Daemon, parse_log_line
from .dns_server import DnsServer
from .judges import Judge, results
from .paths import binary
from .process import PATIENCE, Server, connect, environment, free_port
from .redis import Redis

_ALWAYS_VARIES = ("queue_id", "b", "t", "x")


def _is_prose(value):
    return isinstance(value, str) and " " in value


def losses(old, new, varies=(), path=""):
    """Yields each way in which `new` gives less than `old`, or something else.

    Members and items may be added. Text with a space is for people: it may be reworded, appear
    where there was null, and leave a list.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name not in new:
                yield f"{path}.{name} is gone"
            elif name not in (*varies, *_ALWAYS_VARIES) or not isinstance(new[name], type(value)):
                yield from losses(value, new[name], varies, f"{path}.{name}")
    elif isinstance(old, list) and isinstance(new, list):
        for item in old:
            tries = [list(losses(item, other, varies, f"{path}[]")) for other in new]
            if not _is_prose(item):
                yield from min(tries, key=len, default=[f"{path} has lost {item!r}"])
    elif _is_prose(old) and isinstance(new, str) or old is None and _is_prose(new):
        return
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{path} was {old!r}, and is {new!r}"


def _field(name, value):
    if name.endswith("Authentication-Results"):
        return dict(zip(("id", "results"), results(value)))
    if name.endswith(("-Signature", "-Seal")):
        return {tag: text.split(":") if tag == "h" else text
                for tag, text in mail.tags(value).items()}
    return value


class Stage(contextlib.ExitStack):
    """A directory for the programs to work in, and their servers, which end with it."""

    def __init__(self, directory):
        super().__init__()
        self.directory = directory
        self.dns = self.enter_context(DnsServer())
        self.dns.fail("*", "servfail")
        user = pwd.getpwuid(os.geteuid()) if os.geteuid() else pwd.getpwnam("nobody")
        self.places = {"@DIR@": str(directory), "@PORT@": str(free_port()),
                       "@PORT2@": str(free_port()), "@DNS@": self.dns.address,
                       "@SOON@": str(int(time.time() + 3600) * 1000),
                       "@USER@": user.pw_name, "@GROUP@": grp.getgrgid(user.pw_gid).gr_name}

    def expand(self, text):
        return re.sub("@[A-Z0-9]+@", lambda found: self.places.get(found[0], found[0]), text)

    def write(self, name, data):
        """Only its owner may read the file, as keys and secrets require."""
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)
        path.write_bytes(self.expand(data.decode("latin-1")).encode("latin-1"))

    def unpack(self, files):
        for path in files.rglob("*"):
            if path.is_file():
                self.write(path.relative_to(files), path.read_bytes())

    def play(self, step):
        """What the step sees now."""
        return getattr(self, step["do"])(**json.loads(self.expand(json.dumps(step["with"]))))

    def execute(self, line, **options):
        return command.run(*shlex.split(line), cwd=self.directory, **options)

    def _mail(self, message):
        """Our fields, and dkimpy's verdicts under the recorded DNS records."""
        records = {str(record.rname).rstrip("."): b"".join(record.rdata.data) for record in
                   dnslib.RR.fromZone((self.directory / "keys.zone").read_text())}
        judge = Judge(SimpleNamespace(txt=records.get))
        ours = re.compile("DKIM-|ARC-|Authentication-Results|Feedback-ID")
        fields = {name: [_field(name, value) for value in mail.values(message, name)]
                  for name in filter(ours.match, mail.names(message))}
        return {"fields": fields, "dkim": judge.dkimpy(message), "arc": judge.dkimpy_arc(message)}

    # The steps.

    def run(self, line, output=None, env=None):
        """`output` says how to read what is not JSON: as "words", as "mail", or not at all."""
        done = self.execute(line, env=env)
        saw = {"status": done.returncode}
        if "--json" in line and done.raw:
            saw["json"] = done.json
        elif output == "words":
            saw["words"] = done.stdout.split()
        elif output == "mail":
            saw.update(self._mail(done.raw), log=parse_log_line(done.stderr))
        return saw

    def start(self, line, endpoint):
        program, *words = shlex.split(line)
        self.enter_context(Server([binary(program), *words], self.directory / "server.log",
                                  endpoint, env=environment(), cwd=self.directory))

    def start_daemon(self, config):
        path = self.directory / config
        self.daemon = Daemon(SimpleNamespace(path=path, directory=path.parent,
                                             settings={"socket": "unix:milter.sock"}))
        self.daemon.command += ["--zone", str(self.directory / "all.zone")]
        self.enter_context(self.daemon)

    def start_redis(self, contents=None):
        """`contents` names a file with a Redis command on each line."""
        self.redis = self.enter_context(Redis(self.directory / "redis"))
        for line in (self.directory / contents).read_text().splitlines() if contents else ():
            self.redis.call(*shlex.split(line))

    def send(self, file, **session):
        result = self.daemon.send((self.directory / file).read_bytes(), **session)
        return {"verdict": result.verdict, "log": result.log, **self._mail(result.message),
                "reply": re.findall(r"^\d+|\b\d\.\d\.\d+\b|rfid=\S+", result.reply or "")}

    def get(self, port, path):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, PATIENCE)) as client:
            client.request("GET", path)
            response = client.getresponse()
            return {"status": response.status, "lines": response.read().decode().splitlines()}

    def metrics(self, port):
        """Each metric's type, and the values of its labels."""
        found = {}
        text = "\n".join(self.get(port, "/metrics")["lines"])
        for family in text_string_to_metric_families(text):
            for sample in family.samples:
                metric = found.setdefault(sample.name, {"type": family.type, "labels": {}})
                for label, value in sample.labels.items():
                    metric["labels"][label] = sorted({value, *metric["labels"].get(label, ())})
        return found

    def socketmap(self, endpoint, request):
        with connect(endpoint) as sock:
            sock.sendall(f"{len(request)}:{request},".encode())
            return sock.recv(4096).decode().partition(":")[2].rstrip(",").split()
