"""An OpenDKIM set-up, to run the real opendkim on, and then relayflowd on its import."""
from types import SimpleNamespace

from . import mail
from .daemon import Daemon
from .keys import Key
from .milter import MilterClient
from .packages import unpacked
from .process import Server

A, B, RELAY = "a.example", "b.example", "relay.example"
EXTRA_FIELDS = ["X-Mine: 1", "Reply-To: r@a.example", "Cc: c@a.example"]


def table(*domains):
    """A KeyTable in which each key is named after its domain."""
    return "".join(f"{domain} {domain}:s1:{{d}}/{domain}.pem\n" for domain in domains)


class Site:
    """"{d}" in its files stands for its directory, where A, B and RELAY each have a key."""

    def __init__(self, workdir, dns, cli, started, judge):
        self.directory, self.dns, self.cli = workdir / "opendkim", dns, cli
        self.started, self.judge = started, judge
        self.output = workdir / "new" / "relayflow.conf"
        self.socket = f"unix:{self.directory}/milter.sock"
        self.directory.mkdir()
        for domain in (A, B, RELAY):
            Key(domain).publish(dns).write(self.directory / f"{domain}.pem")

    def write(self, conf, **files):
        files["opendkim.conf"] = (
            "Socket local:{d}/milter.sock\nBackground no\nRequireSafeKeys no\n"
            f"Nameservers {self.dns.address}\n{conf}")
        for name, text in files.items():
            (self.directory / name).write_text(text.replace("{d}", str(self.directory)))
        return self

    def run(self, *args, status=0):
        return self.cli("import-opendkim", self.directory / "opendkim.conf", *args, status=status)

    def notes(self, kind, *args):
        return "\n".join(self.run("--json", *args).json[kind])

    def before_and_after(self, send, *args):
        """What send() returns with OpenDKIM on the socket, and then with relayflowd."""
        program = unpacked("opendkim") / "usr/sbin/opendkim"
        with Server([program, "-f", "-x", self.directory / "opendkim.conf"],
                    self.directory / "opendkim.log", self.socket) as opendkim:
            before = send()
            opendkim.kill()  # it takes five seconds to stop
        self.imported = self.run("--json", "--output", self.output, *args).json
        self.started(Daemon(SimpleNamespace(path=self.output, directory=self.output.parent,
                                            settings={"socket": self.socket})))
        return before, send()

    def compare(self, cases, *args):
        """The valid signatures of OpenDKIM and of relayflowd, for each (From, session)."""
        def sign(sender, session):
            with MilterClient(self.socket, **session) as client:
                sent = client.send(mail.message(sender, headers=EXTRA_FIELDS)).message
            assert all(self.judge.dkimpy(sent))
            return mail.signatures(sent)
        return self.before_and_after(lambda: [sign(*case) for case in cases], *args)
