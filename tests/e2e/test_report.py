"""relayflow report, and the log reader behind it."""
import gzip
import json
import lzma
import os
import re
import subprocess
from datetime import datetime, timedelta, timezone
from html.parser import HTMLParser

import pytest

from rig import mail
from rig.config import rfid
from rig.keys import Key
from rig.paths import binary

START = datetime(2026, 3, 1, tzinfo=timezone.utc)


def text(login="alice@customer.example", action="sign", extra=""):
    return (f"Q1: action={action} flow=auth identity={login} rfid=a.b customer=customer.example "
            f'rcpts=2 {extra}reason="a b"')


def line(hours=0, message=None, **fields):
    when = START + timedelta(hours=hours)
    return f"{when.isoformat()} mx relayflowd[1]: {message or text(**fields)}\n"


def received(names, hours=0):
    return line(hours, f"Q1: action=verify flow=none rcpts=1 received={names} reason=x")


@pytest.fixture
def report(cli):
    return lambda log, *args: cli("report", "--json", *args, stdin=log, status=0).json


def test_the_daemons_own_log(relayflowd, judge, cli):
    daemon = relayflowd(policies=[{"login": "bob@customer.example", "action": "reject"}])
    for login in ("alice", "Alice", "bob"):
        daemon.send(mail.message(), login=f"{login}@customer.example")
    daemon.send(judge.sign(mail.message(), Key("other.example"), {"rfid": "dom.loc+x"}))
    found = cli("report", "--json", "--log", daemon.output_path, status=0).json

    assert found["total"]["actions"] == {"sign": 2, "verify": 1, "reject": 1}
    assert [(c["customer"], c["flows"], c["messages"]) for c in found["customers"]] == [
        ("customer.example", 2, 3)]
    assert [(f["identity"], f["rfid"], f["actions"]) for f in found["flows"]] == [
        (login, rfid("customer.example", "auth", login), actions) for login, actions in (
            ("alice@customer.example", {"sign": 2}), ("bob@customer.example", {"reject": 1}))]
    assert [(r["signer"], r["rfid"]) for r in found["received"]] == [("other.example", "dom.loc")]


def test_rotated_files_across_new_year(cli, tmp_path):
    files = {"mail.log": ("Jan  3 10:00:00", "2027-01-03"),
             "mail.log.2.gz": ("Dec 31 23:30:00", "2027-01-01")}
    for name, (stamp, written) in files.items():
        data = f"{stamp} mx relayflowd[1]: {text()}\n".encode()
        (tmp_path / name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
        os.utime(tmp_path / name, (0, datetime.fromisoformat(written + "T12:00Z").timestamp()))
    total = cli("report", "--json", "--log", *tmp_path.iterdir(), tmp_path / "mail.log",
                env={"TZ": "CET-1"}, status=0).json["total"]
    assert (total["messages"], total["first_seen"], total["last_seen"]) == (
        2, "2026-12-31T22:30:00Z", "2027-01-03T09:00:00Z")


def test_untidy_input(report):
    log = ("\ufeff" + line().replace("\n", "\r\n") + "x" * 262144 + line() + "\0" * 300000 + line()
           + line(message=f"message repeated 3 times: [ {text()}]") + line().rstrip())
    assert report(log)["total"]["messages"] == 6


def test_journal_json_with_bytes(report):
    record = {"SYSLOG_IDENTIFIER": "relayflowd", "__REALTIME_TIMESTAMP": "1772323200000000",
              "MESSAGE": list(text("jörg").encode())}
    [flow] = report(json.dumps(record))["flows"]
    assert (flow["identity"], flow["last_seen"]) == ("jörg", "2026-03-01T00:00:00Z")


def test_growth_does_not_depend_on_the_order(report):
    lines = [line(h, login="steady") for h in range(240) for _ in range(5)]
    lines += [line(h, login="burst") for h in range(0, 216, 12)] + [line(230, login="burst")] * 90
    lines += [line(100, login="old-burst")] * 500 + [line(239, login="small")] * 49
    lines += [received("other.example/x.y", 239)] * 60
    found = report("".join(lines))
    assert [(g.get("identity", g["rfid"]), g["recent"], g["usual"]) for g in found["grown"]] == [
        ("burst", 90, 2), ("x.y", 60, 0)]
    assert report("".join(reversed(lines))) == found


def test_a_report_of_today_knows_what_is_usual(report):
    lines = [line(h, login="steady") for h in range(240) for _ in range(5)]
    lines += [line(h, login="burst") for h in range(0, 216, 12)] + [line(218, login="burst")] * 90
    lines += [line(100, login="quiet-today"), received("other.example/x.y", 100)]
    for log in lines, reversed(lines):
        found = report("".join(log), "--since", "2026-03-10")
        assert [(g["identity"], g["recent"], g["usual"]) for g in found["grown"]] == [
            ("burst", 90, 2)]
        assert [(f["identity"], f["messages"], f["first_seen"]) for f in found["flows"]] == [
            ("steady", 120, "2026-03-10T00:00:00Z"), ("burst", 90, "2026-03-10T02:00:00Z")]
        assert found["total"]["messages"] == 210
        assert found["signers"] == found["received"] == []


def test_filters(report):
    log = "".join(line(h) for h in range(72)) + received("a.example/x,b.example/y")
    assert report(log, "--since", "2026-03-02", "--until", "2026-03-03")["total"]["messages"] == 24
    assert report(log, "--customer", "Customer.Example.")["total"]["messages"] == 72
    assert [r["rfid"] for r in report(log, "--signer", "b.example")["received"]] == ["y"]


def test_a_message_counts_once_for_each_signer(report):
    found = report(received("a.example/x,a.example/x,a.example/y,b.example"))
    assert [(s["signer"], s["messages"], s["flows"]) for s in found["signers"]] == [
        ("a.example", 1, 2), ("b.example", 1, 0)]


@pytest.mark.release
def test_invented_names_hide_no_real_flow(report):
    log = "".join(received(f"liar.example/n{i}") + received("real.example/a") * (i % 1000 == 0)
                  for i in range(250_000))
    found = report(log, "--top", "2")
    assert [(s["signer"], s["messages"]) for s in found["signers"]] == [
        ("liar.example", 250_000), ("real.example", 250)]
    assert (found["received"][0]["rfid"], found["received"][0]["messages"]) == ("a", 250)
    assert found["total"]["dropped"]["received"] == 100_000


HOSTILE = r'"<script src=//x>&amp;\"\x1b[2J\xe2\x80\xae\xff"'
SHOWN = r'<script src=//x>&amp;"\x1b[2J\xe2\x80\xae\xff'


def test_the_table(cli):
    log = line(login=HOSTILE) * 1200 + line(5, action="defer") + line(login="third")
    table = cli("report", "--top", "2", stdin=log, status=0).stdout
    assert "Flows (2 of 3;" in table and "third" not in table
    assert re.search(re.escape(SHOWN) + r" +auth +a\.b +1,200 +2,400 +1,200 +- +- ", table)


def test_the_page_is_self_contained_and_holds_text_as_text(cli):
    class Page(HTMLParser):
        tags, attributes, texts = set(), [], []

        def handle_starttag(self, tag, attrs):
            self.tags.add(tag)
            self.attributes += attrs

        def handle_data(self, data):
            self.texts.append(data)

    source = cli("report", "--html", stdin=line(login=HOSTILE) * 4 + line(9), status=0).raw.decode()
    page = Page()
    page.feed(source)
    assert SHOWN in page.texts and "svg" in page.tags
    assert not page.tags & {"script", "link", "img", "iframe"} and "url(" not in source
    assert all(value.startswith("#") for name, value in page.attributes if name in ("src", "href"))
    assert [value for name, value in page.attributes if name == "style"] == [
        "height:100.00%", "height:25.00%"]


@pytest.mark.parametrize("content, status, words", [
    (b"Mar  5 06:07:08 mx postfix/smtpd[1]: connect\n", 1, "none of the log's 1 lines"),
    (lzma.compress(line().encode())[:-20], 65, "xz data is damaged"),
    (gzip.compress(line().encode() * 99)[:-20], 65, "cut short"),
    (line().encode("utf-16"), 65, "iconv"),
    (line().replace("\n", "\r") * 2, 65, "CR alone"),
], ids=["foreign", "xz", "cut", "utf-16", "cr"])
def test_a_log_of_no_use_says_why(cli, content, status, words):
    assert words in cli("report", "--log", "-", stdin=content, status=status).stderr


def test_bad_options(cli, tmp_path):
    assert "is a directory" in cli("report", "--log", tmp_path, status=66).stderr
    assert "absent" in cli("report", "--log", tmp_path / "absent", status=66).stderr
    assert "7d" in cli("report", "--since", "teatime", stdin=line(), status=64).stderr
    assert "no time" in cli("report", "--since", "7d", stdin=text(), status=1).stderr


def test_a_pipe_that_stays_silent_does_not_hang_it():
    """As under `ssh relay relayflow report`."""
    read_end, write_end = os.pipe()
    with open(read_end, "rb") as silent, open(write_end, "wb"):
        done = subprocess.run([binary("relayflow"), "report"], stdin=silent, capture_output=True,
                              timeout=100)
    assert b"standard input was silent" in done.stderr
