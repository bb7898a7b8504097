"""What the private Postfix and Sendmail share: their life, SASL, TLS and the SMTP client."""
import base64
import re
import smtplib
import threading
from dataclasses import dataclass

from .ca import client_context
from .milter import HOSTNAME
from .process import PATIENCE, accepts, free_port, wait_until
from .sandbox import Sandbox

PASSWORD = "correct horse"


@dataclass
class Reply:
    """The first refusal, or else the answer to the end of the message."""
    code: int
    reply: str
    queue_id: str = None


class Mta:
    """milters  running daemons, or endpoints such as "inet:8891@127.0.0.1"
    relay    where all mail goes: a Sink, another MTA, or None for the MX records of `dns`
    ca       turns on STARTTLS, and trusts this CA's client certificates
    certificate  the server's own, if not one that `ca` issues for `hostname`
    files    {name: content} to put in the MTA's directory under /etc
    """

    PACKAGES = USERS = ETC = OUTSIDE = QUEUED = None

    def __init__(self, directory, dns, milters, relay, hostname=HOSTNAME, ca=None,
                 certificate=None, files=None, packages=(), port=None):
        self.milters = [m if isinstance(m, str) else m.share_socket() for m in milters]
        self.relay = relay
        self.hostname = hostname
        self.port = port or free_port()
        self.tls = ca is not None
        self.sandbox = Sandbox(directory, [*self.PACKAGES, "sasl2-bin", *packages], self.ETC,
                               hostname, self.USERS, dns)
        self.directory = self.sandbox.directory
        self.run = self.sandbox.run
        self.sasldb = f"/etc/{self.ETC}/sasldb2"
        self.sasl_settings = ("pwcheck_method: auxprop\nauxprop_plugin: sasldb\n"
                              f"mech_list: PLAIN\nsasldb_path: {self.sasldb}\n")
        self._logins = set()
        self._logins_lock = threading.Lock()
        for name, content in {"aliases": "", **(files or {})}.items():
            self.sandbox.write(f"etc/{name}", content)
        if ca:
            certificate = certificate or ca.issue(hostname)
            self.sandbox.write("etc/ca.pem", ca.path.read_bytes())
            self.sandbox.write("etc/cert.pem", certificate.path.read_bytes())
            self.sandbox.write("etc/key.pem", certificate.key_path.read_bytes(), 0o600)

    def __enter__(self):
        self.sandbox.start()
        try:
            self._start()
            wait_until(lambda: accepts(f"inet:{self.port}@127.0.0.1"),
                       lambda: f"the MTA:\n{self.output}")
        except BaseException:
            self.sandbox.stop()
            raise
        return self

    def __exit__(self, *_):
        self.sandbox.stop()

    def _start(self):
        raise NotImplementedError

    @property
    def output(self):
        return self.sandbox.log_path.read_text(errors="replace")

    def wait_for(self, pattern):
        """The first line of the mail log that matches."""
        return wait_until(lambda: re.search(f"(?m)^.*(?:{pattern}).*$", self.output),
                          lambda: f"{pattern!r} in:\n{self.output[-4000:]}")[0]

    def add_login(self, login):
        with self._logins_lock:
            if login not in self._logins:
                user, _, realm = login.partition("@")
                self.run("saslpasswd2", "-p", "-c", "-f", self.sasldb, "-u", realm or self.hostname,
                         user, stdin=PASSWORD.encode())
                self._admit_sasldb(self.directory / "etc/sasldb2")
                self._logins.add(login)

    def _admit_sasldb(self, path):
        path.chmod(0o600)

    def smtp(self, login=None, client=None, helo="client.example", certificate=None, port=None):
        """An smtplib session, ready for MAIL. A login is created on first use.

        `client` is the source address if it is in 127/8, and is otherwise claimed by XCLIENT.
        """
        client = client or self.OUTSIDE
        direct = client.startswith("127.")
        if login:
            self.add_login(login)
        session = smtplib.SMTP("127.0.0.1", port or self.port, helo, PATIENCE,
                               (client if direct else "127.0.0.2", 0))
        session.command_encoding = "utf-8"
        session.ehlo()
        if not direct:
            address = f"IPV6:{client}" if ":" in client else client
            _expect(220, session.docmd("XCLIENT", f"ADDR={address} PORT=40000 NAME=[UNAVAILABLE]"))
            session.ehlo()
        if certificate or (login and self.tls):
            session.starttls(context=client_context(certificate))
            session.ehlo()
        if login:
            plain = base64.b64encode(f"\0{login}\0{PASSWORD}".encode()).decode()
            _expect(235, session.docmd("AUTH", f"PLAIN {plain}"))
        return session

    def transact(self, session, message, sender="alice@customer.example",
                 rcpt="bob@receiver.example", esmtp=""):
        """One message in an open session. Its line ends are sent as they are."""
        recipients = [rcpt] if isinstance(rcpt, str) else rcpt
        for command in (f"MAIL FROM:<{sender}> {esmtp}".strip(),
                        *(f"RCPT TO:<{r}>" for r in recipients), "DATA"):
            code, text = session.docmd(command)
            if code >= 400:
                break
        else:
            data = re.sub(rb"(?m)^\.", b"..", message)
            session.send(data + (b"" if data.endswith(b"\r\n") else b"\r\n") + b".\r\n")
            code, text = session.getreply()
        reply = f"{code} {text.decode(errors='replace')}"
        queued = re.search(self.QUEUED, reply)
        return Reply(code, reply, queued and queued[1])

    def send(self, message, **options):
        """One message in one session; takes the options of smtp() and transact()."""
        envelope = {k: options.pop(k) for k in ("sender", "rcpt", "esmtp") if k in options}
        with self.smtp(**options) as session:
            return self.transact(session, message, **envelope)

    def deliver(self, message, **options):
        """send(), which must succeed; returns the next message that reaches the sink."""
        sent = self.send(message, **options)
        assert sent.code == 250, sent.reply
        return self.relay.next().data

    def submit(self, message, sender="alice@customer.example", rcpt="bob@receiver.example",
               user="root"):
        """Hands a message to sendmail(1), as a user that the sandbox has."""
        self.run("setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups",
                 "sendmail", "-i", "-f", sender or "<>", "--", rcpt, stdin=message)


def _expect(code, answer):
    if answer[0] != code:
        raise smtplib.SMTPResponseException(*answer)
