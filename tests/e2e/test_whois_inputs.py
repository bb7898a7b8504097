"""relayflow whois on mail that was pasted, quoted, escaped, packed or redacted."""
import base64
import binascii
import bz2
import csv
import gzip
import hashlib
import html
import io
import json
import lzma
import quopri
import random
import re
import tarfile
import textwrap
import urllib.parse
import zipfile

import pytest

from rig import mail
from rig.complaints import Journal, attach, header_of
from rig.config import rfid
from rig.keys import Key

ALICE, BOB, CAROL = "alice@customer.example", "bob@receiver.example", "carol@receiver.example"
ALICE_ID = rfid("customer.example", "auth", ALICE)
DOMAIN_TOKEN, LOCAL_TOKEN = ALICE_ID.split(".")
BODY = 'Größe = "3", <b>Tom &amp; Jerry\'s</b>\r\n\r\n> 50%20 off\\n\r\n  Bye\r\n'


@pytest.fixture
def relay(relayflowd):
    return Journal(relayflowd())


@pytest.fixture
def whois(cli, relay):
    def run(subject, status=0, log=True, as_json=True):
        word, stdin = ("-", subject) if isinstance(subject, bytes) else (subject, b"")
        done = cli("whois", word, *["--json"] * as_json, "--log",
                   relay.output_path if log else "/dev/null",
                   config=relay.config, stdin=stdin, status=status)
        return done.json if as_json and status in (0, 1, None) else done.stdout + done.stderr
    return run


def note(body, headers=()):
    return mail.message("abuse@receiver.example", body=body, headers=headers)


def prefixed(data, prefix):
    return b"".join(prefix + line for line in data.splitlines(True))


def quoted(data):
    return note(b"You wrote:\r\n" + prefixed(data, b"> ") + b"Please stop.\r\n")


def as_csv(data):
    out = io.StringIO()
    csv.writer(out).writerows([["id", "mail", "rate"], [1, data.decode(), 0.4]])
    return out.getvalue().encode()


def zipped(data):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.txt", "See the other file.")
        archive.writestr("spam.eml", data)
    return out.getvalue()


def tarred(data):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as archive:
        member = tarfile.TarInfo("spam.eml")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return out.getvalue()


def rewrapped(data, **options):
    header, _, body = data.decode().partition("\r\n\r\n")
    lines = [part for field in re.split(r"\r\n(?![ \t])", header)
             for part in textwrap.wrap(" ".join(field.split()), break_on_hyphens=False, **options)]
    return "\r\n".join([*lines, "", body]).encode()


def folded_hard(data):
    header, _, body = data.partition(b"\r\n\r\n")
    return re.sub(rb"([^\r\n]{50})(?=[^ \t\r\n])", rb"\1\r\n", header) + b"\r\n\r\n" + body


def flowed(data):
    lines = (b" \r\n".join(b"> " + line[i:i + 30] for i in range(0, len(line) or 1, 30))
             for line in data.split(b"\r\n"))
    return note(b"\r\n".join(lines), ["Content-Type: text/plain; format=flowed; DelSp=yes"])


def uuencoded(data):
    lines = (binascii.b2a_uu(data[i:i + 45]) for i in range(0, len(data), 45))
    return note(b"begin 644 spam.eml\n" + b"".join(lines) + b"`\nend\n")


def as_html(data, line_end):
    return ("<html><body><div>Spam:</div>" + html.escape(data.decode()).replace(
        "\r\n", line_end).replace("\t", "&nbsp; ") + "</body></html>").encode()


# These take text and give text, so they nest in any order.
ESCAPES = {
    "json": lambda m: json.dumps({"id": 1, "raw": m.decode(), "x": "a\\b"}).encode(),
    "xarf": lambda m: json.dumps({"Samples": [{"Payload": base64.b64encode(m).decode()}]}
                                 ).replace("/", "\\/").encode(),
    "csv": as_csv,
    "base64": base64.encodebytes,
    "base64url": lambda m: b"raw=" + base64.urlsafe_b64encode(m).rstrip(b"="),
    "quoted": quoted,
    "attached": lambda m: attach(m, "application/octet-stream", "base64", "mixed"),
    "attached zip": lambda m: attach(zipped(m), "application/zip", "base64", "mixed"),
}

WRAPPINGS = {
    **ESCAPES,
    "label line": lambda m: note(b"The mail follows.\r\n\r\n---- copy of the mail ----\r\n" + m),
    "label": lambda m: note(b"Headers: " + m),
    "form above": lambda m: note(b"Subject: spam\r\nTo: you\r\n" + m),
    "text below": lambda m: note(b"[ Offending message ]\r\n" + m + b"Regards,\r\n\r\nDesk\r\n"),
    "quoted twice": lambda m: quoted(prefixed(m, b">")),
    "indented": lambda m: note(prefixed(m, b"    ")),
    "initials": lambda m: note(prefixed(m, b"AB> ")),
    "numbered": lambda m: b"".join(b"%d:%s" % pair for pair in enumerate(m.splitlines(True), 1)),
    "fenced": lambda m: b"```\n" + m + b"```\n",
    "double-spaced": lambda m: m.replace(b"\r\n", b"\n\n"),
    "folds lost": lambda m: re.sub(rb"\r\n\t", b"\r\n", m),
    "no-break spaces": lambda m: m.replace(b"\r\n\t", "\r\n\u00a0 ".encode()),
    "rewrapped": lambda m: note(rewrapped(m, width=40, break_long_words=False)),
    "rewrapped, quoted": lambda m: quoted(rewrapped(m, width=72, break_long_words=False)),
    "cut at a column": folded_hard,
    "flowed": flowed,
    "quoted-printable": quopri.encodestring,
    "percent": lambda m: urllib.parse.urlencode({"mail": m}).encode(),
    "python": lambda m: repr(m).encode(),
    "html pre": lambda m: b"<pre>" + html.escape(m.decode()).encode() + b"</pre>",
    "html br": lambda m: attach(as_html(m, "<br>\r\n"), "text/html", "quoted-printable"),
    "html in json": lambda m: ESCAPES["json"](as_html(m, "<br/>")),
    "quoted base64": lambda m: quoted(base64.encodebytes(m)),
    "pasted report": lambda m: quoted(attach(m, encoding="base64")),
    "wrong boundary": lambda m: attach(m, encoding="base64").replace(b'"B"', b'"C"'),
    "uuencoded": uuencoded,
    "utf-16": lambda m: m.decode().encode("utf-16"),
    "utf-16 part": lambda m: attach(m.decode().encode("utf-16-be"), "text/plain", "base64"),
    "cr": lambda m: m.replace(b"\r\n", b"\r"),
    "gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zip": zipped,
    "tar": lambda m: attach(tarred(m), "application/gzip", "base64"),
    "outlook": lambda m: b"\xd0\xcf\x11\xe0\0\0\0\0" + m.decode().encode("utf-16-le") + b"\0" * 9,
    "mbox": lambda m: b"".join(b"From x Tue Jan  2 12:00:00 2024\n" + each + b"\n"
                               for each in (note("From here\r\non\r\n"), m, note("Hi\r\n"))),
    "many parts": lambda m: attach(m, words=b"x\r\n--B\r\n\r\n" * 1000),
    "under many signatures": lambda m: b"DKIM-Signature: v=1; d=other.example\r\n" * 40 + m,
}


def test_wrapped_mail_still_verifies(relay, whois):
    sent = relay.send(mail.message(body=BODY), login=ALICE).message
    plain = relay.send(mail.message(), login=ALICE).message
    got = {}
    for name, wrap in WRAPPINGS.items():
        found = whois(wrap(plain if name == "outlook" else sent), None)
        got[name] = (found["login"], [finding["proof"] for finding in found["findings"]])
    assert {name: each for name, each in got.items() if each != (ALICE, ["verified"])} == {}


def test_no_reading_hides_spam_under_a_genuine_header(relay, whois):
    header = header_of(relay.send(mail.message(), login=ALICE).message)
    for wrap in quoted, attach, ESCAPES["json"]:
        found = whois(wrap(header + b"\r\n<p></p>\r\n"), 1)
        assert [finding["proof"] for finding in found["findings"]] == ["body-changed"]
        assert whois(wrap(header))["findings"][0]["proof"] == "body-missing"


def test_random_nestings(relay, whois):
    sent = relay.send(mail.message(body=BODY), login=ALICE).message
    chance = random.Random(13)
    for _ in range(15):
        layers, data = chance.choices(sorted(ESCAPES), k=3), sent
        for layer in layers:
            data = ESCAPES[layer](data)
        assert whois(data, None)["login"] == ALICE, layers


def test_an_identifier_anywhere_names_its_flow_and_proves_nothing(relay, whois):
    sent = relay.send(mail.message(), login=ALICE).message
    encoded = base64.b64encode(f"spam from {LOCAL_TOKEN}".encode()).decode()
    for text in (f"Date,Identifier,Spam rate\n2026-12-19,{LOCAL_TOKEN},0.4%\n",
                 f"Identifier\n{LOCAL_TOKEN.lower()}\n", f'{{"id":"campaign_{LOCAL_TOKEN}-7"}}\n\n',
                 f"> rfid={DOMAIN_TOKEN}.{LOCAL_TOKEN[:5]}\n> {LOCAL_TOKEN[5:]};\n",
                 note(f"see https://fbl.example/?q=rfid%3D{ALICE_ID}\r\n").decode(),
                 mail.message(subject=f"=?utf-8?B?{encoded}?=").decode(),
                 note(" ".join(sent.decode().split())).decode(),
                 sent.decode().replace("DKIM-Signature", "X-Original-DKIM-Signature")):
        found = whois(text.encode())
        assert (found["login"], found["proven"]) == (ALICE, False), text
        assert [finding["proof"] for finding in found["findings"]] == ["none"], text
    found = whois(attach(mail.without(sent, "DKIM-Signature")))
    assert (found["login"], found["findings"][0]["source"]) == (ALICE, "log")
    [finding] = whois(note(f"rfid={rfid('absent.example', 'net')}\r\n"), 1)["findings"]
    assert not finding["traced"]


def test_a_table_names_each_of_its_flows(relay, whois):
    logins = [f"user{n}@customer.example" for n in range(3)]
    tokens = [relay.send(mail.message(), login=each).log["rfid"][17:] for each in logins]
    found = whois("".join(f"{token},0.1%\n" for token in tokens).encode(), 1)
    assert sorted(finding["login"] for finding in found["findings"]) == logins


def test_what_was_skipped_is_named(whois):
    office = b"\xd0\xcf\x11\xe0" + bytes(20)
    report = attach(office, "application/vnd.ms-outlook; name=spam.msg", "base64")
    [skipped] = whois(report, 1)["skipped"]
    assert "part 3 (spam.msg" in skipped and ".eml" in skipped
    assert "in what could be read" in whois(report, 1, as_json=False)
    assert ".eml" in whois(office, 65)
    damaged = attach(zipped(b"x" * 1000)[:40], "application/zip", "base64")
    assert "archive cannot be read" in whois(damaged, 1)["skipped"][0]
    deep = b"From: a@b.example\r\nContent-Type: message/rfc822\r\n\r\n" * 100 + b"x"
    assert "nested too deeply" in whois(deep, 1)["skipped"][0]


def test_sizes_that_are_refused(whois, workdir):
    assert "more than 64 MB" in whois(gzip.compress(bytes(1 << 20)) * 65, 65)
    with open(workdir / "huge", "wb") as huge:
        huge.truncate(257 << 20)
    assert "larger than 256 MB" in whois(str(workdir / "huge"), 66)


def digest(text):
    return base64.b64encode(hashlib.sha1(text).digest())


REDACTIONS = {
    "hash": lambda m: m.replace(b"To: bob@", b"To: " + digest(b"bob") + b"@"),
    "everywhere": lambda m: m.replace(b"bob", hashlib.md5(b"bob").hexdigest().encode()),
    "whole address": lambda m: m.replace(BOB.encode(), b"redacted@example.invalid"),
    "spamcop": lambda m: m.replace(b"To: " + BOB.encode(), b"To: x"),
    "removed": lambda m: mail.without(m, "To"),
}


def test_a_redacted_recipient_is_put_back(relay, whois):
    sent = relay.send(mail.message(body=f"Dear bob, this went to {BOB}.\r\n",
                                   headers=[f"List-Unsubscribe: <https://u.example/?{BOB}>"]),
                      rcpt=[CAROL, BOB], login=ALICE).message
    for name, redact in REDACTIONS.items():
        found = whois(attach(redact(sent)))
        [finding] = found["findings"]
        assert (finding["proof"], finding["restored_recipient"]) == ("verified", BOB), name
        assert found["proven"]
        assert whois(attach(redact(sent)), 1, log=False)["findings"][0]["proof"] == "redacted", name
    hashed = REDACTIONS["hash"](sent)
    assert whois(quoted(hashed))["proven"] and whois(attach(header_of(hashed)))["proven"]
    assert whois(attach(hashed, fields=[f"Original-Rcpt-To: <{BOB}>"]), log=False)["proven"]
    for forged in (hashed.replace(b"Lunch", b"Pills"), sent.replace(b"Lunch", b"Pills")):
        assert whois(attach(forged), 1)["findings"][0]["proof"] == "header-changed"
    assert whois(attach(hashed + b"Buy\r\n"), 1)["findings"][0]["proof"] == "body-changed"


def test_several_recipients_and_no_message_id(relay, whois):
    message = mail.without(mail.message(to=f"Carol <{CAROL}>, {BOB}"), "Message-ID")
    sent = relay.send(message, rcpt=[BOB, CAROL], login=ALICE).message
    hidden = re.sub(rb"\b(bob|carol)@", lambda m: digest(m[1]) + b"@", sent)
    assert whois(attach(hidden))["proven"]


def test_a_queue_id_or_message_id_through_postfix(relayflowd, postfix, sink, cli, workdir):
    daemon = relayflowd()
    mta = postfix(daemon)
    sink.unknown.add(CAROL)
    message = mail.message()
    queue_id = mta.send(message, login=ALICE, rcpt=[BOB, CAROL]).queue_id
    mta.wait_for(f"{queue_id}: removed")
    (workdir / "report").write_bytes(attach(REDACTIONS["hash"](sink.next().data)))
    [message_id] = mail.values(message, "Message-ID")
    logs = ["--log", daemon.output_path, mta.sandbox.log_path]
    for name in (queue_id, f"{queue_id}:", message_id, f"Message-ID: {message_id}",
                 message_id.strip("<>"), workdir / "report"):
        found = cli("whois", name, "--json", *logs, config=daemon.config, status=0).json
        [sent] = found["mail"]
        assert (found["login"], sent["queue_id"]) == (ALICE, queue_id)
        assert {d["recipient"]: d["status"] for d in sent["deliveries"]} == {BOB: "sent",
                                                                             CAROL: "bounced"}
        assert found["proven"] == (name == workdir / "report")
    shown = cli("whois", queue_id, *logs, config=daemon.config, status=0).stdout
    assert re.search(f"bounced +{CAROL}.*No such user", shown)
    assert "No log" in cli("whois", "4XyZ1234", *logs, config=daemon.config, status=1).stdout


def test_a_unix_user(relayflowd, cli):
    daemon = relayflowd(pickup_services=["PICKUP"],
                        customers=[{"domain": "customer.example", "users": ["33"]}])
    for uid, name in (33, "www-data"), (65534, "nobody"):
        fields = [f"X-Relayflow-User: {uid}", f"Received: by mx (Postfix, from userid {uid}) id 1"]
        sent = daemon.send(mail.message(headers=fields), client=None, daemon_name="PICKUP").message
        for log in (daemon.output_path, "/dev/null"):
            words = dict(config=daemon.config, stdin=sent, status=0)
            found = cli("whois", "-", "--json", "--log", log, **words).json
            assert (found["user"], found["login"], found["proven"]) == (name, None, True)
        assert f"relayflow block --user {name}" in cli("whois", "-", "--log", log, **words).stdout


@pytest.mark.parametrize("access, without_log", [("any", True), ("sender", False)])
def test_a_key_that_key_access_gave(relayflowd, cli, access, without_log):
    daemon = relayflowd(keys=[Key("relay.example"), Key("brand.example")],
                        customers=[{"domain": "customer.example", "logins": [ALICE]}],
                        key_access={"logins": access})
    sent = daemon.send(mail.message("a@brand.example"), login=ALICE, sender="a@brand.example")
    assert sent.log["d"] == "brand.example"
    for log, proven in (daemon.output_path, True), ("/dev/null", without_log):
        found = cli("whois", "-", "--json", "--log", log, config=daemon.config, stdin=sent.message,
                    status=0).json
        assert (found["customer"], found["login"], found["proven"]) == (
            "customer.example", ALICE, proven)
