"""The MTA's side of the milter protocol, version 6, as Postfix or Sendmail speaks it."""
import itertools
import re
import struct
from dataclasses import dataclass, field

from . import mail
from .process import connect

HOSTNAME = "mx.relay.example"
OUTSIDE = "192.0.2.10"

SKIP, LEADSPC, ALL_STEPS = 0x400, 0x100000, 0x1fffff
NO_REPLY = 0xff080
ADD_HEADERS, CHANGE_HEADERS, QUARANTINE, SET_MACROS, ALL_ACTIONS = 0x01, 0x10, 0x20, 0x100, 0x1ff

# command: (its number in macro lists, the flag that omits it, the flag that omits its reply)
STAGES = {
    b"C": (0, 0x001, 0x01000), b"H": (1, 0x002, 0x02000), b"M": (2, 0x004, 0x04000),
    b"R": (3, 0x008, 0x08000), b"T": (4, 0x200, 0x10000), b"L": (None, 0x020, 0x00080),
    b"N": (6, 0x040, 0x40000), b"B": (None, 0x010, 0x80000), b"E": (5, 0, 0),
}
DEFAULT_MACROS = {
    0: "j {daemon_name} {daemon_addr} v _",
    1: "{tls_version} {cipher} {cipher_bits} {cert_subject} {cert_issuer}",
    2: "i {auth_type} {auth_authen} {auth_author} {mail_addr} {mail_host} {mail_mailer}",
    3: "i {rcpt_addr} {rcpt_host} {rcpt_mailer}", 4: "i", 5: "i", 6: "i",
}
VERDICTS = {b"a": "accept", b"t": "defer", b"r": "reject", b"d": "discard"}

_queue_ids = itertools.count(0x4A00000001)


def xtext(text):
    """Sendmail's encoding of macros that hold a client's text."""
    return "".join(chr(b) if 32 < b < 127 and b not in b'+<>()"\\' else f"+{b:02X}"
                   for b in text.encode(errors="surrogateescape"))


def _strings(*texts):
    return b"".join((t if isinstance(t, bytes) else t.encode(errors="surrogateescape")) + b"\0"
                    for t in texts)


@dataclass
class Result:
    queue_id: str
    verdict: str = "accept"  # or defer, reject, discard, quarantine
    reply: str = None  # the SMTP reply that the milter chose, or its reason for quarantine
    message: bytes = None  # after the milter's edits
    added: list = field(default_factory=list)  # names of new fields, in the order they were sent
    refused: dict = field(default_factory=dict)  # {recipient: the reply to its RCPT}
    log: dict = None  # filled in by Daemon.send


class MilterClient:
    """One SMTP session. send() is begin(), content() and finish(), and may be repeated.

    client       an IP address, or None for sendmail(1)
    certificate  the CN that the client showed; verified=False if the MTA did not trust it
    macros       overrides; None withholds one
    chunk        the size of body chunks, or a list of sizes to cycle through
    leadspc, no_reply   whether the MTA offers these protocol options
    lists        of macros: "ours" are the milter's; the MTA may keep its "own", or offer to take
                 the milter's, which are then "ignored"
    """

    def __init__(self, endpoint, flavour="postfix", client=OUTSIDE, helo="client.example",
                 login=None, certificate=None, verified=True, daemon_name=None, macros=None,
                 chunk=65535, leadspc=True, no_reply=True, lists="ours"):
        self.sendmail = {"postfix": False, "sendmail": True}[flavour]
        self.chunks = [chunk] if isinstance(chunk, int) else chunk
        self.overrides = macros or {}
        self.macros = self._session_macros(client, login, certificate, verified, daemon_name)
        self.result = Result(None)
        self.decided = self.ended = False
        self.lists = lists
        self.socket = connect(endpoint)
        self.stream = self.socket.makefile("rb")
        self._negotiate(ALL_STEPS & ~(0 if leadspc else LEADSPC) & ~(0 if no_reply else NO_REPLY))
        address = client or "127.0.0.1"
        family = b"6" if ":" in address else b"4"
        prefix = "IPv6:" if self.sendmail and family == b"6" else ""
        self._step(b"C", _strings(f"[{address}]" if client else "localhost") + family
                   + struct.pack("!H", 40000 if client else 0) + _strings(prefix + address))
        self._step(b"H", _strings(helo if client else "localhost"))
        self.session_verdict = (self.decided, self.result.verdict, self.result.reply)

    def _session_macros(self, client, login, certificate, verified, daemon_name):
        macros = {"j": HOSTNAME, "v": "8.17.1" if self.sendmail else "Postfix 3.7.11",
                  "daemon_name": daemon_name or ("MTA" if self.sendmail else HOSTNAME),
                  "client_addr": client or "127.0.0.1", "client_port": "40000" if client else "0",
                  "_": f"unknown [{client or '127.0.0.1'}]"}
        if login is not None:
            macros.update(auth_type="PLAIN", auth_authen=xtext(login) if self.sendmail else login)
        if certificate is not None:
            macros.update(tls_version="TLSv1.3", cipher="TLS_AES_256_GCM_SHA384", cipher_bits="256")
            if self.sendmail:
                macros.update(cert_subject=xtext(f"/O=Test/CN={certificate}"),
                              cn_subject=xtext(certificate), cert_issuer=xtext("/CN=Test CA"),
                              verify="OK" if verified else "FAIL")
            elif verified:
                macros.update(cert_subject=certificate, cert_issuer="Test CA")
        return macros

    def _negotiate(self, offered):
        actions = ALL_ACTIONS & ~(SET_MACROS if self.lists == "own" else 0)
        self._write(b"O", struct.pack("!III", 6, actions, offered))
        command, data = self._read()
        assert command == b"O", f"the milter answered negotiation with {command}"
        _, self.actions, self.steps = struct.unpack("!III", data[:12])
        assert not self.steps & ~offered, "the milter asked for a step that was not offered"
        self.macro_lists = dict(DEFAULT_MACROS)
        for stage, names in re.findall(rb"(?s)\0\0\0(.)([^\0]*)\0", data[12:]):
            if self.lists == "ours":
                self.macro_lists[stage[0]] = names.decode()

    def begin(self, sender="alice@customer.example", rcpt="bob@receiver.example", queue_id=None):
        """MAIL, RCPT (an address or a list) and DATA."""
        self.decided, verdict, reply = self.session_verdict
        self.result = Result(queue_id or f"{next(_queue_ids):X}", verdict, reply)
        # Postfix has no queue id before it has accepted a recipient.
        self.macros.update(i=self.result.queue_id if self.sendmail else None, mail_addr=sender)
        self._step(b"M", _strings(f"<{sender}>"))
        recipients = [rcpt] if isinstance(rcpt, str) else rcpt
        for address in [] if self.decided else recipients:
            self.macros["rcpt_addr"] = address
            self._step(b"R", _strings(f"<{address}>"))
            if self.result.verdict == "accept":
                self.macros["i"] = self.result.queue_id
                continue
            self.result.refused[address] = self.result.reply
            if len(self.result.refused) < len(recipients):
                self.decided, self.result.verdict, self.result.reply = False, "accept", None
            else:
                self.result.queue_id = "NOQUEUE"
        self._step(b"T")

    def content(self, message):
        """The header and the body; the body's bytes go out unchanged."""
        self.fields, self.body = mail.split(message)
        for name, value in self.fields:
            if not self.steps & LEADSPC:
                value = value.removeprefix(b" ")
            self._step(b"L", _strings(name, value.replace(b"\r\n", b"\n")))
        self._step(b"N")
        position, sizes = 0, itertools.cycle(self.chunks)
        while position < len(self.body):
            start, position = position, position + next(sizes)
            if self._step(b"B", self.body[start:position]) == b"s":
                break

    def end(self):
        """The first half of finish(), which does not wait."""
        self.ended = self.ended or self._send(b"E")

    def finish(self):
        self.end()
        if self.ended:
            self._await(b"E")
        self.ended = False
        self.abort()
        self.result.message = mail.join(self.fields, self.body)
        return self.result

    def send(self, message, **envelope):
        self.begin(**envelope)
        self.content(message)
        return self.finish()

    def abort(self):
        self._write_last(b"A")

    def close(self):
        self._write_last(b"Q")
        self.stream.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _write(self, command, data=b""):
        self.socket.sendall(struct.pack("!I", len(data) + 1) + command + data)

    def _write_last(self, command):
        try:
            self._write(command)
        except OSError:
            pass  # a milter that is stopping need not wait for this

    def _read(self):
        length = int.from_bytes(self.stream.read(4), "big")
        packet = self.stream.read(length)
        if not packet or len(packet) < length:
            raise ConnectionError("the milter closed the connection")
        return packet[:1], packet[1:]

    def _send_macros(self, command, stage):
        known = {**self.macros, **{k.strip("{}"): v for k, v in self.overrides.items()}}
        pairs = [(name, known.get(name.strip("{}")))
                 for name in self.macro_lists[stage].replace(",", " ").split()]
        self._write(b"D", command + b"".join(_strings(*p) for p in pairs if p[1] is not None))

    def _step(self, command, data=b""):
        return self._await(command) if self._send(command, data) else None

    def _send(self, command, data=b""):
        """Whether a reply is due."""
        stage, omitted, unanswered = STAGES[command]
        if self.decided:
            return False
        if stage is not None:
            self._send_macros(command, stage)
        if self.steps & omitted:
            return False
        self._write(command, data)
        return not self.steps & unanswered

    def _await(self, command):
        while (answer := self._read())[0] in b"hmiqp":
            assert command == b"E" or answer[0] == b"p", "an edit before the end of the message"
            self._edit(*answer)
        self._decide(*answer)
        return answer[0]

    def _decide(self, answer, data):
        if answer in (b"c", b"s"):
            return
        self.decided = True
        if answer == b"y":
            self.result.reply = data.rstrip(b"\0").decode(errors="replace").replace("%%", "%")
            self.result.verdict = {b"4": "defer", b"5": "reject"}[data[:1]]
        elif answer != b"a":
            self.result.verdict = VERDICTS[answer]

    def _edit(self, edit, data):
        needed = {b"p": 0, b"q": QUARANTINE, b"m": CHANGE_HEADERS}.get(edit, ADD_HEADERS)
        assert self.actions & needed == needed, f"the milter did not negotiate action {edit}"
        if edit == b"q":
            self.result.verdict, self.result.reply = "quarantine", data.rstrip(b"\0").decode()
        if edit in b"pq":
            return
        index = len(self.fields)
        if edit != b"h":
            index, data = int.from_bytes(data[:4], "big"), data[4:]
        name, value, _ = data.split(b"\0")
        assert b"\r" not in value, "folds must be bare LF"
        assert not re.search(rb"\n(?![ \t])", value), "a line end that is not a fold"
        new = (name, (b"" if self.steps & LEADSPC else b" ") + value.replace(b"\n", b"\r\n"))
        if edit == b"m":
            same = [i for i, f in enumerate(self.fields) if f[0].strip().lower() == name.lower()]
            at = same[index - 1] if index <= len(same) else len(self.fields)
            self.fields[at:at + 1] = [new] if value else []
        else:
            self.fields.insert(index, new)
            self.result.added.append(name.decode())
