"""What `relayflow watch` decides, on simulated logs."""
import json
import re
from datetime import datetime

import pytest

from rig.relay_week import DAY, HIJACKS, HONEST, HOUR, LARGE, SMALL, START, Flow, Week, simulate

ALICE = "alice@customer.example"


@pytest.fixture
def replay(cli, config, workdir):
    def run(*texts, **watch):
        files = [workdir / f"{i}.log" for i in range(len(texts))]
        for file, text in zip(files, texts):
            file.write_text(text)
        conf = config(watch=watch or None)
        before = set(conf.directory.iterdir())
        findings = cli("watch", "--replay", "--json", "--log", *files, config=conf, status=0).json
        assert set(conf.directory.iterdir()) == before
        return findings
    return run


def brief(findings):
    return [(f["identity"], f["signal"], f["action"]) for f in findings]


def hijacked(flow=None, **options):
    week = Week(1)
    week.run(flow or Flow(ALICE), START, 150, 1, **{"unknown": 0.4, **options})
    return week


@pytest.mark.parametrize("seed, mta", [(1, "postfix"), (2, "sendmail")])
def test_a_week(replay, seed, mta):
    week, flows = simulate(seed, mta, everyday=40)
    findings = replay(week.text(lambda program: program.startswith("relayflow")),
                      week.text(lambda program: not program.startswith("relayflow")))
    stops = [f for f in findings if f["action"] != "notify"]
    assert sorted(f["identity"] for f in stops) == sorted(flows[name].identity for name in HIJACKS)
    for name, (_, most) in HIJACKS.items():
        [stop] = [f for f in stops if f["rfid"] == flows[name].rfid]
        assert flows[name].let_through(datetime.fromisoformat(stop["time"]).timestamp()) <= most
    assert {f["signal"] for f in stops} == {"bounces", "clients", "complaints"}
    [relay] = [f for f in findings if not f["rfid"]]
    assert "Mail from your network" in relay["reason"] or mta == "sendmail"
    assert (flows[next(iter(HONEST))].identity, "volume", "notify") in brief(findings)


@pytest.mark.parametrize("watch, action", [
    ({"action": "reject"}, "reject"), ({"action": "notify"}, "notify"),
    ({"exempt": ["bob@customer.example"]}, "quarantine"),
    ({"exempt": ["Alice@Customer.Example"]}, None), ({"exempt": ["customer.example."]}, None),
    ({"exempt": [Flow(ALICE).rfid]}, None), ({"bounce_share": "30%"}, None),
    ({"min_bounces": 100}, None)])
def test_settings(replay, watch, action):
    assert brief(replay(hijacked().text(), **watch)) == [(ALICE, "bounces", action)] * bool(action)


@pytest.mark.parametrize("kind, action", [("local", "notify"), ("forward", "notify"),
                                          ("net", "quarantine"), ("user", "quarantine")])
def test_flows_that_carry_others_mail_get_one_notice(replay, kind, action):
    flow = Flow("web1" if kind == "user" else "", kind)
    [finding] = replay(hijacked(flow).text())
    assert (finding["rfid"], finding["action"]) == (flow.rfid, action)


def test_nothing_but_unknown_recipients_at_one_domain(replay):
    week, flow = Week(1), Flow(ALICE)
    for i in range(30):
        week.send(START + i, flow, [(f"u{i}@receiver.example", "unknown")])
    assert brief(replay(week.text())) == [(ALICE, "bounces", "quarantine")]


def test_a_receiver_that_refuses_only_this_flow(replay):
    week, flow = Week(1), Flow(ALICE)
    for i in range(150):
        to = week.address()
        week.send(START + 3 * i, flow, [(to, "spam" if "gmail" in to else "sent")])
        if i % 40 == 39:
            week.send(START + 3 * i, Flow(f"u{i}@b.example"), [("a@gmail.example", "sent")])
    assert brief(replay(week.text())) == [(ALICE, "bounces", "quarantine")]


def test_a_blocklist_that_many_small_receivers_use(replay):
    week = Week(1)
    week.troubles.append(([*LARGE, *SMALL], START, START + DAY, "listed"))
    week.run(Flow(ALICE), START, 300, 1)
    text = week.text().replace("Mail from your network is not accepted",
                               "Client host [192.0.2.1] blocked using list.example")
    assert brief(replay(text)) == [(None, "bounces", "notify")]


def test_a_tenant_cannot_forge_lines_in_the_journal(replay):
    def journal(uid_of):
        return "".join(json.dumps({"__REALTIME_TIMESTAMP": str(int(at * 1e6)), "MESSAGE": text,
                                   "SYSLOG_IDENTIFIER": program, "_UID": str(uid_of(program))})
                       + "\n" for at, program, text in sorted(week.lines))
    week = hijacked()
    assert len(replay(journal(lambda program: 0))) == 1
    assert not replay(journal(lambda program: 0 if program == "relayflowd" else 61001))
    assert not replay(journal(lambda program: 33 if program == "relayflowd" else 0))


def test_a_tenant_cannot_forge_lines_in_a_reply_or_an_address(replay):
    week, tenant = Week(1), Flow("mallory@evil.example")
    for i, queue_id in enumerate(week.run(Flow(ALICE), START, 60, 1)):
        forged = (f"postfix/smtp[1]: {queue_id}: to=<x{i}@d{i}.example>, relay=none, delay=1, "
                  "dsn=5.1.1, status=bounced (no)")
        own = week.send(START + i, tenant, [(f'"{forged}"@evil.example', "sent")])
        week.log(START + i + 0.1, "postfix/smtp", f"{own}: to=<a@evil.example>, relay=mx[192.0.2.9]"
                 f":25, delay=1, dsn=2.0.0, status=sent (250 queued as {queue_id}) {forged})")
    assert not replay(week.text())


def test_a_tenant_cannot_bounce_anothers_mail(replay):
    week, flow = Week(1), Flow(ALICE)
    week.run(Flow("mallory@evil.example"), START, 1, 1)
    for i in range(40):
        week.send(START + HOUR + i, flow, [(f"u{i}@evil.example", "unknown")])
        week.send(START + HOUR + i, flow, [(f"alias{i}@gmail.example", "unknown")])
    text = re.sub(r"to=<alias\d+@gmail.example>", r"\g<0>, orig_to=<all@x.example>", week.text())
    assert not replay(text)


@pytest.mark.parametrize("keys, stopped", [
    ({}, True), ({"counted": "no"}, False), ({"key": "same"}, False), ({"by": "same"}, False),
    ({"sent": "2025-12-01T00:00:00Z"}, False)])
def test_complaints_count_once_and_only_if_counted(replay, keys, stopped):
    week, flow = Week(1), Flow(ALICE)
    for queue_id in week.run(flow, START, 100, 10)[:20]:
        week.complain(START + HOUR, flow, queue_id, **keys)
    assert brief(replay(week.text())) == [(ALICE, "complaints", "quarantine")] * stopped


def test_text_for_people(cli):
    text = hijacked().text().replace("No such user", "\x1b[2J")
    said = cli("watch", "--replay", "--log", "-", stdin=text, status=0).stdout
    assert re.match(rf"\S+ quarantine {ALICE} \(bounces\): \d+ of \d+ recipients", said)
    assert "\x1b" not in said and "messages: 150, stops: 1, notices: 0" in said
    alone = hijacked().text(lambda program: program == "relayflowd")
    assert "no deliveries" in cli("watch", "--replay", "--log", "-", stdin=alone, status=0).stderr


@pytest.mark.parametrize("watch, said", [
    ({"bounce_share": "0.06"}, "not a share"), ({"bounce_share": "100%"}, "not a share"),
    ({"min_bounces": 0}, "whole number"), ({"notify": "-oQ/x"}, "one plain address"),
    ({"exempt": ["*@customer.example"]}, "one login"), ({"action": "delete"}, '"quarantine"')])
def test_bad_settings(cli, config, watch, said):
    assert said in cli("watch", config=config(watch=watch), status=78).stderr


def test_without_the_group_nothing_is_watched(cli, config):
    assert "no watch group" in cli("watch", config=config(), status=1).stderr
    assert cli("config", "watch", "--json", config=config()).json == {"watch": None}
    assert cli("config", "--json", config=config(watch={})).json["watch"]["min_bounces"] == 12
