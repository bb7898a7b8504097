"""A private Knot: the primary server of a few zones, which takes updates signed with its keys."""
import base64
import os
from pathlib import Path

from dnslib import QTYPE, RCODE, DNSRecord

from .packages import unpacked
from .process import PATIENCE, Server, free_port

ALGORITHMS = ["hmac-sha256", "hmac-sha512", "hmac-sha1", "hmac-md5"]


class Knot(Server):
    """`zones` maps each name to further lines of its zone file. Updates outlast a restart."""

    def __init__(self, directory, zones):
        self.directory = Path(directory)
        self.directory.mkdir()
        self.port = free_port()
        self.address = f"127.0.0.1@{self.port}"
        self.zones = zones
        self.secret = base64.b64encode(os.urandom(32)).decode()
        for zone, lines in zones.items():
            (self.directory / f"{zone}.zone").write_text(
                f"$ORIGIN {zone}.\n$TTL 60\n@ SOA ns hostmaster 1 60 60 60 1\n@ NS ns\n"
                f"ns A 127.0.0.1\n{lines}\n")
        keys = "".join(f"  - id: {name}\n    algorithm: {name}\n    secret: {self.secret}\n"
                       for name in ALGORITHMS)
        (self.directory / "knot.conf").write_text(f"""
server:
    listen: {self.address}
    rundir: {self.directory}
    udp-workers: 1
    tcp-workers: 1
    background-workers: 1
database:
    storage: {self.directory}
    journal-db-mode: asynchronous
log:
  - target: stderr
    any: info
key:
{keys}
acl:
  - id: sync
    key: [{", ".join(ALGORITHMS)}]
    action: update
    update-type: [TXT]
template:
  - id: default
    storage: {self.directory}
    zonefile-sync: -1
    acl: sync
zone:
""" + "".join(f"  - domain: {zone}\n" for zone in zones))
        super().__init__([unpacked("knot") / "usr/sbin/knotd", "-c", self.directory / "knot.conf"],
                         self.directory / "knot.log", f"inet:{self.port}@127.0.0.1")

    def ready(self):
        return super().ready() and all(self._ask(zone, "SOA").rr for zone in self.zones)

    def _ask(self, name, rtype):
        return DNSRecord.parse(DNSRecord.question(name, rtype).send(
            "127.0.0.1", self.port, tcp=True, timeout=PATIENCE))

    def txt(self, name):
        """The one TXT record's joined strings, or None."""
        answer = self._ask(name, "TXT")
        assert answer.header.rcode in (RCODE.NOERROR, RCODE.NXDOMAIN), answer
        texts = [b"".join(rr.rdata.data) for rr in answer.rr if rr.rtype == QTYPE.TXT]
        assert len(texts) <= 1, answer
        return texts[0] if texts else None

    def settings(self, directory, algorithm="hmac-sha256", secret=None):
        """For the group sync, with the key as BIND's tsig-keygen writes it."""
        path = directory / "update.key"
        path.touch(0o600)
        path.write_text(f'key "{algorithm}" {{\n\talgorithm {algorithm};\n'
                        f'\tsecret "{secret or self.secret}";\n}};\n')
        return {"update_server": self.address, "update_key_file": path}
