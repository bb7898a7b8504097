"""The keys and messages that every contestant gets."""
import base64
import random
from dataclasses import dataclass, replace
from pathlib import Path

from rig import mail
from rig.dns_server import DnsServer
from rig.judges import Judge
from rig.keys import Key

KB = 1024
MB = 1024 * KB
CLIENT = "198.51.100.7"
FORWARDED_DOMAIN = "forwarded.example"
RELAY_KEY = Key("relay.example")
SIGNING_KEYS = {"rsa": Key("rsa.example"), "ed25519": Key("ed25519.example", "ed25519")}

_WORDS = ("the of and to in is that for with order invoice account meeting report please "
          "tomorrow delivery attached regards number total quarter").split()
_HEADERS = ("Received: from laptop ([198.51.100.7])\r\n\tby relay.example with ESMTPSA id 4XyZ1234;"
            "\r\n\tTue, 02 Jan 2024 12:00:01 +0000",
            "MIME-Version: 1.0", "User-Agent: bench", "Content-Language: en")
_MIX = [(4 * KB, "text", 10), (30 * KB, "text", 6), (200 * KB, "base64", 3), (2 * MB, "base64", 1)]


def _text_line(chance: random.Random) -> bytes:
    """One gap in ten is a run of spaces or a tab, and one line in ten ends in a space."""
    line = chance.choice(_WORDS)
    while len(line) < 66:
        line += chance.choices([" ", "  ", "    ", "\t"], [90, 5, 3, 2])[0] + chance.choice(_WORDS)
    return (line + " " * (chance.random() < 0.1) + "\r\n").encode()


def _body(kind: str, size: int) -> bytes:
    chance = random.Random(1)
    if kind == "base64":
        block = base64.encodebytes(chance.randbytes(min(size, MB))).replace(b"\n", b"\r\n")
        block = block[:block.rindex(b"\n", 0, -1) + 1]
    else:
        block = b"".join(_text_line(chance) for _ in range(min(size, MB) // 66))
    whole = block * (size // len(block) + 1)
    return whole[:whole.rindex(b"\n", 0, size) + 1]


@dataclass(frozen=True)
class Workload:
    """Mail from a login that is to be signed or, with `signer`, mail to be verified and sealed."""
    algorithm: str = "rsa"
    size: int = 4 * KB
    body: str = "text"
    signer: str = ""
    per_connection: int = 1
    fields: int = 10
    mixed: bool = False

    @property
    def messages(self) -> list["Workload"]:
        """What is sent in turn."""
        mix = [replace(self, size=size, body=body) for size, body, n in _MIX for _ in range(n)]
        return random.Random(1).sample(mix, len(mix)) if self.mixed else [self]

    @property
    def key(self) -> Key:
        return RELAY_KEY if self.signer else SIGNING_KEYS[self.algorithm]

    @property
    def sender(self) -> str:
        return f"alice@{self.signer or self.key.domain}"

    @property
    def field(self) -> str:
        return "ARC-Seal" if self.signer else "DKIM-Signature"

    @property
    def envelope(self) -> list[str]:
        """As options of the load client."""
        own = ["-l", self.sender, "-r", "bob@receiver.example"]
        return ["-k", str(self.per_connection), "-a", CLIENT, "-f", self.sender,
                *(["-r", f"bob@{FORWARDED_DOMAIN}"] if self.signer else own)]

    def write(self, directory: Path, dns: DnsServer) -> Path:
        """Writes the message, and publishes the records of its sender."""
        path = directory / f"{self.algorithm}-{self.size}-{self.body}-{self.fields}-{self.signer}"
        if path.exists():
            return path
        content = (["Content-Type: application/octet-stream", "Content-Transfer-Encoding: base64"]
                   if self.body == "base64" else ["Content-Type: text/plain; charset=us-ascii"])
        more = [f"X-Field-{n}: {' '.join(_WORDS[n % 8:][:12])}" for n in range(self.fields - 10)]
        message = mail.message(self.sender, body=_body(self.body, self.size),
                               headers=[*_HEADERS, *content, *more])
        if self.signer:
            message = Judge(dns).sign(message, Key(self.signer))
            dns.set(self.signer, "TXT", f"v=spf1 ip4:{CLIENT} -all")
            dns.set(f"_dmarc.{self.signer}", "TXT", "v=DMARC1; p=none")
        path.write_bytes(message)
        return path

    def verifies(self, message: bytes, dns: DnsServer) -> bool:
        """By dkimpy. A seal must also say that the sender's signature passed."""
        judge = Judge(dns)
        if self.signer:
            return (judge.dkimpy_arc(message) == "pass"
                    and "dkim=pass" in mail.values(message, "ARC-Authentication-Results")[0])
        return (judge.dkimpy(message) == [True]
                and mail.signatures(message)[0]["a"] == f"{self.algorithm}-sha256")
