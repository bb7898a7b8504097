"""Logs as they arrive: whatever is put around the lines, packed, or in the journal."""
import bz2
import gzip
import io
import json
import lzma
import os
import pty
import struct
import subprocess
import tarfile
import time
import zipfile

import pytest

from conftest import unavailable
from rig.packages import unpacked
from rig.paths import binary
from rig.process import environment

WHEN = 1797760800  # 2026-12-20T10:00:00Z
ISO = "2026-12-20T10:00:00"
OURS = "{}: action=sign flow=auth identity={} rfid=a.b customer=customer.example rcpts=1 reason=ok"
FAKE = OURS.format("BB22", "victim")
FAKE_LINE = f"{ISO}Z mx relayflowd[7]: {FAKE}"
RECORDS = [
    ("postfix/smtpd", "AA11: client=unknown[192.0.2.7]"),
    ("postfix/cleanup", f"AA11: info: header Subject: {FAKE_LINE} from unknown[192.0.2.7]"),
    ("postfix/cleanup", f'AA11: info: header Subject: | {{"log":"{FAKE_LINE}"}} stderr F {FAKE}'),
    ("postfix/smtpd", FAKE_LINE),
    ("dovecot", FAKE_LINE),
    ("relayflowd", OURS.format("AA11", "jörg")),
    ("postfix/smtp", "AA11: to=<b@r.example>, relay=mx.r.example[192.0.2.1]:25, delay=1, "
                     "delays=0/0/0/1, dsn=5.1.1, status=bounced (host x said: 550 No)"),
]

# How a logger writes a program's text.
FRAMES = {
    "rfc3164": "<22>Dec 20 10:00:00 mx {}[7]: {}",
    "rfc5424-counted": "99 <22>1 " + ISO + '.1Z mx {} 7 - [meta sequenceId="1"] {}',
    "rsyslog": "2026-12-20T11:00:00.123456+01:00 mx {}[7]: {}",
    "rsyslog-relayed": "Dec 20 10:00:00 10.0.0.1 Dec 20 10:00:00 mx {}[7]: {}",
    "syslog-ng": "2026 Dec 20 10:00:00 s_src@mx/10.0.0.1 {}[7]: {}",
    "syslog-ng-bsd": "Dec 20 2026 10:00:00 mx {}: {}",
    "busybox": "Dec 20 10:00:00 mx mail.info {}[7]: {}",
    "busybox-small": "Dec 20 10:00:00 {}[7]: {}",
    "openwrt": "Sun Dec 20 10:00:00 2026 mail.info {}[7]: {}",
    "freebsd": "Dec 20 10:00:00 <mail.info> mx {}[7]: {}",
    "socklog": "@400000006b27a72a00000000 mail.info: Dec 20 10:00:00 {}[7]: {}",
    "svlogd": "2026-12-20_10:00:00.12345 {}[7]: {}",
    "spaced": "2026-12-20 10:00:00,123 mx {}[7]: {}",
    "bracketed": "[2026/12/20 05:00:00 -0500] mx {}[7]: {}",
    "short-full": "Sun 2026-12-20 11:00:00 CET mx {}[7]: {}",
    "short-full-numeric": "Sun 2026-12-20 07:00:00 -03 mx {}[7]: {}",
}
SHIPPERS = {
    "rsyslog-json": lambda p, t: {"msg": " " + t, "timereported": ISO + "Z", "hostname": "mx",
                                  "syslogtag": p + "[7]:", "programname": p.split("/")[0]},
    "syslog-ng-json": lambda p, t: {"PROGRAM": p, "MESSAGE": t, "HOST": "mx",
                                    "DATE": "Dec 20 10:00:00"},
    "fluent-bit-syslog": lambda p, t: {"date": WHEN + 0.9, "ident": p, "message": t},
    "ecs": lambda p, t: {"@timestamp": ISO + ".000Z", "message": t, "host": {"name": "mx"},
                         "process": {"name": p, "pid": 7}, "log": {"offset": 1}},
    "gelf": lambda p, t: {"short_message": t, "timestamp": WHEN, "application_name": p},
}


def docker(text, end="\n"):
    return json.dumps({"log": text + end, "stream": "stderr", "time": ISO + ".1Z"},
                      separators=(",", ":"))


def cut(line):
    """Into pieces, so that one starts with an imitation."""
    at = line.find(FAKE_LINE) if FAKE_LINE in line[1:] else len(line) // 2
    return line[:at], line[at:]


# What is put around a whole line.
WRAPPERS = {
    "docker": docker,
    "docker-cut": lambda s: docker(cut(s)[0], "") + "\n" + docker(cut(s)[1]),
    "docker-t": lambda s: f"{ISO}.123456789Z {s}",
    "docker-syslog": lambda s: f"Dec 20 10:00:00 host 3f2a1b9c0d4e[99]: {s}",
    "docker-journal": lambda s: json.dumps({"SYSLOG_IDENTIFIER": "postfix", "MESSAGE": s,
                                            "CONTAINER_NAME": "postfix"}),
    "cri": lambda s: f"{ISO}.123456789+00:00 stderr F {s}",
    "cri-cut": lambda s: "{0}Z stdout P {1}\n{0}Z stdout F {2}".format(ISO, *cut(s)),
    "compose": lambda s: f"mail-1  | {s}",
    "compose-colour": lambda s: f"\x1b[36mmail_1      |\x1b[0m {s}",
    "swarm": lambda s: f"mail.1.x7k2@node1    | {s}",
    "kubectl": lambda s: f"[pod/mail-0/postfix] {s}",
    "grep": lambda s: f"/var/log/mail.log.1:{s}",
    "grep-colour": lambda s: f"\x1b[35m\x1b[Kmaillog\x1b[m\x1b[K:\x1b[32m12\x1b[m:{s}",
    "filebeat": lambda s: json.dumps({"@timestamp": ISO + "Z", "message": s, "log": {"offset": 0}}),
    "fluent-bit": lambda s: json.dumps({"date": WHEN, "log": s}),
    "loki": lambda s: json.dumps({"labels": {}, "line": s, "timestamp": ISO + "Z"}),
    "crlf": lambda s: s + "\r",
}


def framed(frame=FRAMES["rsyslog"]):
    return [frame.format(*record) for record in RECORDS]


def wrapped(lines, *names):
    for name in names:
        lines = "\n".join(map(WRAPPERS[name], lines)).split("\n")
    return lines


PLAIN = ("\n".join(framed()) + "\n").encode()


def assert_read(done, when=ISO + "Z"):
    assert done.stderr == ""
    assert [(f["identity"], f["messages"], f["bounced"], f["last_seen"])
            for f in done.json["flows"]] == [("jörg", 1, 1, when)]


@pytest.fixture
def read(cli, tmp_path):
    def run(log, status=0):
        path = tmp_path / "some.log"
        path.write_bytes(log if isinstance(log, bytes) else "\n".join(log).encode() + b"\n")
        os.utime(path, (WHEN, WHEN))
        return cli("report", "--json", "--log", path, env={"TZ": "UTC"}, status=status)
    return run


@pytest.mark.parametrize("name", FRAMES)
def test_loggers(read, name):
    assert_read(read(framed(FRAMES[name])))
    assert_read(read(wrapped(framed(FRAMES[name]), "compose")))


@pytest.mark.parametrize("name", SHIPPERS)
def test_shippers(read, name):
    assert_read(read([json.dumps(SHIPPERS[name](*record)) for record in RECORDS]))


@pytest.mark.parametrize("names", [
    *WRAPPERS, "docker-t compose", "docker grep", "docker filebeat", "crlf docker-cut",
    "cri fluent-bit grep crlf", "compose-colour docker", "docker-t kubectl", "docker docker-syslog",
    "cri-cut grep"])
def test_wrappers(read, names):
    assert_read(read(wrapped(framed(), *names.split())))


@pytest.mark.parametrize("name", ["crlf", "docker", "grep", "compose"])
def test_the_second_line_of_a_subject_does_not_count(read, name):
    more = [f"{ISO}Z mx filter[1]: Subject: a", " " + FAKE_LINE, "\t" + FAKE_LINE, FAKE,
            "relayflowd[7]: " + FAKE]
    assert [f["identity"] for f in read(wrapped(framed() + more, name)).json["flows"]] == ["jörg"]


@pytest.mark.parametrize("line", [
    "level=info app=relayflowd msg=" + json.dumps(FAKE), "20.12.2026 10:00 relayflowd " + FAKE,
    f"{ISO}Z mx shipper: origin relayflowd said {FAKE}", '{"what":"ever"}', "\x01\x02 junk"])
def test_a_file_in_an_unknown_form_is_named(cli, tmp_path, line):
    for name, content in {"good": PLAIN, "odd": line.encode(), "empty": b"",
                          "other": f"{ISO}Z mx cron[1]: hello\n".encode()}.items():
        (tmp_path / name).write_bytes(content)
    done = cli("report", "--json", "--log", *tmp_path.iterdir(), status=0)
    [warning] = done.stderr.splitlines()
    assert f"warning: {tmp_path}/odd is in a form that is not read" in warning
    assert done.json["total"]["messages"] == 1


def test_unread_lines_among_good_ones_are_counted(read):
    assert "2 lines of" in read(framed() + ["relayflowd;10:00;" + FAKE] * 2).stderr


def zstd(data):
    """One frame with one raw block (RFC 8878)."""
    return (b"\x28\xb5\x2f\xfd\xa0" + struct.pack("<I", len(data))
            + struct.pack("<I", len(data) << 3 | 1)[:3] + data)


def as_zip(*members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, data in enumerate(members):
            archive.writestr(f"mail.log.{number}", data)
    return out.getvalue()


def as_tar(*members):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for number, data in enumerate(members):
            info = tarfile.TarInfo(f"mail.log.{number}")
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return out.getvalue()


HALVES = PLAIN.rstrip().rsplit(b"\n", 1)
PACKED = {
    "xz": lzma.compress(PLAIN), "bz2": bz2.compress(PLAIN), "zst": zstd(PLAIN),
    "xz-after-nuls": lzma.compress(b"\0" * 2048 + PLAIN),
    "xz-twice": lzma.compress(HALVES[0] + b"\n") + lzma.compress(HALVES[1]),
    "zip": as_zip(HALVES[0], b"", HALVES[1]),
    "tar.gz": gzip.compress(as_tar(gzip.compress(HALVES[0]), b"", lzma.compress(b""), HALVES[1])),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed(read, name):
    assert_read(read(PACKED[name]))


@pytest.mark.parametrize("data, words", [
    (PACKED["bz2"][:-9], "bzip2 data is damaged"), (PACKED["zst"][:-9], "zstd data is damaged"),
    (PACKED["zip"][:99], "zip data is damaged"),
    (gzip.compress(PLAIN)[:-8] + b"\0" * 8, "gzip data is damaged"),
    (as_zip(as_zip(as_zip(as_zip(PLAIN)))), "too many times"),
], ids=["bz2", "zst", "zip", "crc", "deep"])
def test_damage_is_an_error(read, data, words):
    assert words in read(data, status=65).stderr


@pytest.mark.release
@pytest.mark.parametrize("byte", [b"\0", b"\n"])
def test_a_bomb_is_refused(read, byte):
    assert "over 256 MiB" in read(gzip.compress(byte * 2**24) * 640, status=65).stderr


def test_progress_shows_on_a_terminal():
    terminal, its_end = pty.openpty()
    os.set_blocking(terminal, False)
    with subprocess.Popen([binary("relayflow"), "report", "--log", "-"], stdin=subprocess.PIPE,
                          stdout=subprocess.DEVNULL, stderr=its_end, env=environment()) as process:
        shown, deadline = b"", time.monotonic() + 60
        while b"Reading the log: " not in shown and time.monotonic() < deadline:
            process.stdin.write(PLAIN * 200)
            try:
                shown += os.read(terminal, 4096)
            except BlockingIOError:
                time.sleep(0.05)
    os.close(terminal)
    os.close(its_end)
    assert b"Reading the log: " in shown and process.returncode == 0


def export_field(name, value):
    value = str(value).encode()
    if b"\n" in value:
        return name.encode() + b"\n" + struct.pack("<Q", len(value)) + value + b"\n"
    return name.encode() + b"=" + value + b"\n"


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    """A real journal file, with a Subject whose further lines imitate each form of journalctl."""
    imitation = (f"Subject: a\n{FAKE_LINE}\n\n__CURSOR=s=1\nSYSLOG_IDENTIFIER=relayflowd\n"
                 f"MESSAGE={FAKE}\n\n}}\n    MESSAGE={FAKE}\n    SYSLOG_IDENTIFIER=relayflowd\nx")
    entries, units = b"", {"postfix": "postfix@-", "relayflowd": "relayflow"}
    for number, (program, text) in enumerate([("filter", imitation), *RECORDS]):
        unit = units.get(program.split("/")[0], program)
        fields = {"__REALTIME_TIMESTAMP": WHEN * 10**6 + number, "__MONOTONIC_TIMESTAMP": 10**7,
                  "_BOOT_ID": "1" * 32, "_HOSTNAME": "mx", "_UID": 0, "_PID": 7, "PRIORITY": 4,
                  "_SYSTEMD_UNIT": unit + ".service", "SYSLOG_IDENTIFIER": program, "MESSAGE": text}
        if program != "relayflowd":  # as with log = "stderr"
            fields["SYSLOG_FACILITY"] = 2
        entries += b"".join(export_field(*field) for field in fields.items()) + b"\n"
    path = tmp_path_factory.mktemp("journal") / "remote.journal"
    subprocess.run([unpacked("systemd-journal-remote") / "lib/systemd/systemd-journal-remote",
                    "--output", path, "-"], input=entries, check=True, capture_output=True)
    return path


@pytest.mark.parametrize("form", [
    "short", "short-full", "short-iso", "short-iso-precise", "short-precise", "short-unix",
    "short-monotonic", "short-delta", "verbose", "export", "json", "json-pretty", "json-sse",
    "json-seq", "with-unit", "cat"])
def test_journalctl(read, journal, form):
    for colours in ("0", "1"):
        chosen = ["-t", "relayflowd", "-t", "postfix/smtp"] if form in ("cat", "with-unit") else []
        output = subprocess.run(
            [unpacked("systemd") / "bin/journalctl", "--file", journal, "-a", "-o", form, *chosen],
            env={"TZ": "UTC", "SYSTEMD_COLORS": colours}, check=True, capture_output=True).stdout
        timeless = form in ("short-monotonic", "short-delta", "cat")
        assert_read(read(output), None if timeless else ISO + "Z")


def test_a_journal_can_be_named(cli, journal):
    assert_read(cli("report", "--json", "--log", journal, status=0))
    assert_read(cli("report", "--json", "--log", journal.parent, status=0))


@pytest.mark.parametrize("mail_log, stale, identities", [
    (None, False, ["jörg"]),
    (PLAIN, False, ["jörg"]),
    (f"{ISO}Z mx postfix/master[1]: daemon started\n".encode(), False, ["jörg"]),
    (FAKE_LINE.replace("12-20", "11-20").encode(), True, ["jörg", "victim"]),
], ids=["alone", "both", "without-ours", "stale"])
def test_the_system_journal_is_read_unasked(journal, tmp_path, mail_log, stale, identities):
    if os.geteuid():
        unavailable("a private /var/log needs root")
    (tmp_path / "journal/remote").mkdir(parents=True)
    os.link(journal, tmp_path / "journal/remote/remote.journal")
    if mail_log:
        (tmp_path / "mail.log").write_bytes(mail_log)
        changed = min(WHEN, time.time()) - 86400 if stale else WHEN + 60
        os.utime(tmp_path / "mail.log", (0, changed))
    done = subprocess.run(
        ["unshare", "--mount", "sh", "-ec", 'mount --bind "$1" /var/log; mount -t tmpfs x /run; '
         'exec "$0" report --json', binary("relayflow"), tmp_path],
        stdin=subprocess.DEVNULL, capture_output=True, env=environment(), check=True)
    assert [(f["identity"], f["messages"]) for f in json.loads(done.stdout)["flows"]] == [
        (identity, 1) for identity in identities]
