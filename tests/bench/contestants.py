"""The milters under test. All have the same keys, and the loopback DNS server as their resolver."""
import ctypes
import os
import re
import struct
import time
from pathlib import Path

from rig.config import Config
from rig.dns_server import DnsServer
from rig.packages import CACHE, unpacked
from rig.paths import binary
from rig.process import Server, connect

from .workloads import FORWARDED_DOMAIN, RELAY_KEY, SIGNING_KEYS, Workload

LIMIT = "limit"
RELAYFLOW = "relayflowd"
OPENDKIM = "OpenDKIM"
RSPAMD = "rspamd"

_LIBC = ctypes.CDLL(None)

_OPENDKIM = """Background no
Socket {endpoint}
UMask 000
Mode s
Domain {key.domain}
Selector {key.selector}
KeyFile {key_file}
RequireSafeKeys no
SignatureAlgorithm {key.kind}-sha256
Canonicalization relaxed/relaxed
OversignHeaders From
Nameservers {dns.address}
"""

# Only the modules that sign, seal and verify DKIM. The milter worker scans by itself.
_RSPAMD = """options {{
    filters = "dkim";
    url_tld = "{share}/effective_tld_names.dat";
    tempdir = "{directory}";
    hs_cache_dir = "{cache}";
    control_socket = "{directory}/control.sock";
    disable_monitoring = true;
    dns {{ nameserver = ["{dns.host}:{dns.port}"]; }}
}}
lang_detection {{ languages = "{share}/languages"; }}
logging {{ type = "console"; level = "error"; }}
actions {{ reject = 1000; }}
modules {{ path = "{share}/plugins/dkim_signing.lua"; path = "{share}/plugins/arc.lua"; }}
dkim {{ dkim_cache_size = 2k; dkim_cache_expire = 1d; }}
dkim_signing {{ try_fallback = false; use_esld = false; domain {{ {domains} }} }}
arc {{
    sign_authenticated = false; sign_local = false; sign_inbound = true;
    use_domain = "{relay.domain}"; use_domain_sign_inbound = "{relay.domain}";
    allow_hdrfrom_mismatch = true; allow_username_mismatch = true; use_esld = false;
    selector = "{relay.selector}"; path = "{relay_file}";
}}
worker "rspamd_proxy" {{
    bind_socket = "{directory}/milter.sock mode=0666";
    milter = true;
    count = {workers};
    timeout = 120s;
    upstream "local" {{ default = true; self_scan = true; }}
}}
"""


class Contestant(Server):
    """A milter process, with its children."""

    def __init__(self, name: str, command: list, directory: Path, endpoint: str,
                 **popen: object) -> None:
        super().__init__(command, directory / "output.log", endpoint, **popen)
        self.name = name

    def stop(self) -> None:
        """At once: libmilter would take five seconds."""
        self.kill()

    def _processes(self) -> list[int]:
        children = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text()
        return [self.pid, *map(int, children.split())]

    def cpu_seconds(self) -> float:
        """User and system time, that of ended threads included."""
        total = 0.0
        for pid in self._processes():
            clock = ctypes.c_int()
            if _LIBC.clock_getcpuclockid(pid, ctypes.byref(clock)) == 0:
                total += time.clock_gettime(clock.value)
        return total

    def memory_mb(self, field: str = "VmHWM") -> float:
        """The peak of resident memory, or with "VmRSS" its present size."""
        statuses = "".join(Path(f"/proc/{pid}/status").read_text() for pid in self._processes())
        return sum(map(int, re.findall(rf"{field}:\s*(\d+)", statuses))) / 1024

    def forget_peak(self) -> None:
        """On its first start, rspamd takes a gigabyte to compile its patterns."""
        for pid in self._processes():
            Path(f"/proc/{pid}/clear_refs").write_text("5")

    def negotiation(self) -> bytes:
        """Its reply to an MTA that offers everything."""
        with connect(self.endpoint) as sock, sock.makefile("rb") as stream:
            sock.sendall(struct.pack("!IcIII", 13, b"O", 6, 0x1ff, 0x1fffff))
            length = stream.read(4)
            return length + stream.read(int.from_bytes(length, "big"))


def relayflowd(directory: Path, dns: DnsServer, endpoint: str = "") -> Contestant:
    endpoint = endpoint or f"unix:{directory}/milter.sock"
    config = Config(directory, dns, socket=endpoint, socket_mode="0666",
                    keys=[RELAY_KEY, *SIGNING_KEYS.values()],
                    customers=[{"domain": FORWARDED_DOMAIN, "forwards": [f"@{FORWARDED_DOMAIN}"]}])
    return Contestant(RELAYFLOW, [binary("relayflowd"), "-c", config.path], directory, endpoint)


def limit(directory: Path, negotiation: bytes, workload: Workload) -> Contestant:
    endpoint = f"unix:{directory}/milter.sock"
    (directory / "negotiation").write_bytes(negotiation)
    signatures, verifications = ("2", "1") if workload.signer else ("1", "0")
    command = [binary("tests/bench/limit"), endpoint, directory / "negotiation",
               workload.key.write(directory / "key.pem"), signatures, verifications]
    return Contestant(LIMIT, command, directory, endpoint)


def opendkim(directory: Path, dns: DnsServer, workload: Workload) -> Contestant:
    endpoint = f"unix:{directory}/milter.sock"
    config = directory / "opendkim.conf"
    config.write_text(_OPENDKIM.format(endpoint=endpoint, dns=dns, key=workload.key,
                                       key_file=workload.key.write(directory / "key.pem")))
    command = [unpacked("opendkim") / "usr/sbin/opendkim", "-f", "-x", config]
    return Contestant(OPENDKIM, command, directory, endpoint)


def rspamd(directory: Path, dns: DnsServer) -> Contestant:
    root = unpacked("rspamd")
    share = root / "usr/share/rspamd"
    cache = CACHE / "rspamd-state"
    cache.mkdir(exist_ok=True)
    key = SIGNING_KEYS["rsa"]
    domains = (f'"{key.domain}" {{ selector = "{key.selector}"; '
               f'path = "{key.write(directory / "key.pem")}"; }}')
    config = directory / "rspamd.conf"
    config.write_text(_RSPAMD.format(
        directory=directory, share=share, cache=cache, dns=dns, domains=domains, relay=RELAY_KEY,
        relay_file=RELAY_KEY.write(directory / "relay.pem"), workers=len(os.sched_getaffinity(0))))
    places = {"SHAREDIR": share, "PLUGINSDIR": share / "plugins", "RULESDIR": share / "rules",
              "LUALIBDIR": share / "lualib", "DBDIR": cache, "RUNDIR": directory,
              "LOGDIR": directory, "CONFDIR": directory, "LOCAL_CONFDIR": directory}
    command = [root / "usr/bin/rspamd", "--no-fork", "--insecure", "-c", config,
               *(f"--var={name}={place}" for name, place in places.items())]
    environment = {**os.environ, "LD_LIBRARY_PATH": str(root / "usr/lib/rspamd"),
                   **{name: str(place) for name, place in places.items()}}
    return Contestant(RSPAMD, command, directory, f"unix:{directory}/milter.sock", env=environment)


def package_version(package: str) -> str:
    return re.findall(r"(?m)^Version: (.*)", (unpacked(package) / "DEBIAN/control").read_text())[0]
