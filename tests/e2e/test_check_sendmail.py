"""relayflow check against a sendmail.cf that m4 has built."""
import re
import subprocess

import pytest

from rig.keys import Key
from rig.packages import unpacked
from rig.snippets import snippet

SOCKET = "inet:8891@127.0.0.1"
BASE = snippet("sendmail/relayflow.mc", {"unix:/run/relayflow/relayflow.sock": SOCKET})


@pytest.fixture
def check(cli, config, workdir):
    def run(mc, status, **settings):
        macros = unpacked("sendmail-cf") / "usr/share/sendmail/cf"
        text = f"include(`{macros}/m4/cf.m4')OSTYPE(`linux')\n{mc}\nMAILER(`local')MAILER(`smtp')"
        (workdir / "sendmail.cf").write_bytes(subprocess.check_output(
            ["m4", f"-D_CF_DIR_={macros}/"], input=text.encode()))
        conf = config(socket=SOCKET, keys=[Key("relay.example")], **settings)
        found = cli("check", "--offline", "--json", "--sendmail", workdir / "sendmail.cf",
                    config=conf, status=status).json
        return found["errors"] + found["warnings"]
    return run


@pytest.mark.parametrize("mc, settings, status, told", [
    (BASE, {}, 0, None),
    (BASE + snippet("sendmail/content-filter.mc") + snippet("sendmail/submission.mc"), {}, 0, None),
    (BASE + "define(`confNO_RCPT_ACTION', `add-apparently-to')", {}, 0, None),
    ("", {}, 0, "no filter on relayflowd's socket.*INPUT_MAIL_FILTER"),
    (BASE.replace("INPUT_MAIL", "MAIL"), {}, 0, "confINPUT_MAIL_FILTERS lacks relayflow"),
    (BASE.replace(", F=T", ""), {}, 0, "no F=T"),
    (BASE.replace("F=T'", "F=R'"), {}, 1, "refused for good"),
    (BASE + "INPUT_MAIL_FILTER(`scan', `S=inet:1@localhost')", {}, 0, "runs scan after"),
    (BASE + "DAEMON_OPTIONS(`Name=MTA, InputMailFilters=a;b')", {}, 0, "of MTA lacks relayflow"),
    (BASE + "define(`confNO_RCPT_ACTION', `add-to-undisclosed')", {}, 0, "confNO_RCPT_ACTION"),
    (BASE + "MASQUERADE_AS(`a.example')", {}, 0, "masquerades"),
    (BASE + "FEATURE(`genericstable')", {}, 0, "genericstable"),
    (BASE + snippet("sendmail/list.mc"), {"list_services": ["LIST"]}, 0, None),
    (BASE, {"list_services": ["MTA"]}, 0, "outsiders may reach the port MTA"),
    (BASE, {"internal_hosts": []}, 0, "internal_hosts lacks"),
    (BASE, {"pickup_services": ["PICKUP"]}, 0, "cannot tell which Unix user"),
    (BASE, {"key_access": {"logins": "sender"}}, 0, "any login gets any key"),
])
def test_one_fault(check, mc, settings, status, told):
    found = check(mc, status, **settings)
    assert [bool(re.search(told, line)) for line in found] == [True] * bool(told), found


def test_the_fixes_for_a_bare_filter_line_are_enough(check):
    bare = f"INPUT_MAIL_FILTER(`relayflow', `S={SOCKET}, F=T')\n"
    fixes = [line.partition("; fix: ")[2] for line in check(bare, 0)]
    assert len(fixes) == 5
    assert check(bare + "\n".join(fixes).replace(") M", ")\nM"), 0) == []


def test_a_port_in_pickup_services_is_an_error(check):
    assert "the port MSA is in pickup_services" in check(BASE, 1, pickup_services=["MSA"])[0]


def test_a_named_file_must_be_there(cli, config):
    assert "/gone.cf" in cli("check", "--sendmail", "/gone.cf", config=config(), status=75).stdout
