"""The shared host of docs/hosting.md, set up with `relayflow init` and the lines that it prints."""
import os
import shutil

import dnslib
import pytest

from rig import mail, paths
from rig.config import rfid
from rig.daemon import parse_log_line
from rig.judges import results
from rig.keys import Key
from rig.process import assert_no_sanitizer_report, wait_until
from rig.shared_host import SharedHost

INIT = ("init --domain relay.example --customer shop.example+brand.example=web1,anna "
        "blog.example=web2 --forward info@shop.example")
CONF = "/etc/postfix/relayflow/relayflow.conf"  # the one directory under /etc that may be written
DAN = "dan@outside.example"
VACATION = 'require "vacation"; vacation "Away until Monday.";'
REDIRECT = 'redirect "home@receiver.example";'
ACCOUNTS = {"alice@shop.example": ("vmail", None), "bob@blog.example": ("vmail", VACATION),
            "carol@blog.example": ("vmail", REDIRECT), "anna": ("anna", None),
            "anna@shop.example": ("anna", VACATION), "orders@shop.example": ("anna", REDIRECT)}

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="a private MTA needs root")


class Scene:
    def __init__(self, host, workdir, judge):
        self.host, self.judge = host, judge
        self.tool, self.daemon = (shutil.copy(paths.binary(name), workdir)
                                  for name in ("relayflow", "relayflowd"))

    def relayflow(self, line):
        return self.host.run(self.tool, "-c", CONF, *line.split())

    def set_up(self, dns):
        printed = self.relayflow(INIT)
        zone, main, master = (printed.partition(start)[2].partition(end)[0] for start, end in (
            ("in DNS:\n", "\n2."), ("reload`:\n", "\n   Before"), ("same name:\n", "\n   For")))
        for record in dnslib.RR.fromZone(zone):
            dns.set(str(record.rname), "TXT", b"".join(record.rdata.data).decode())
        assert "all mail leaves unsigned" in self.relayflow("check")
        self.host.sandbox.spawn("setpriv", "--reuid=relayflow", "--regid=relayflow",
                                "--clear-groups", self.daemon, "-c", CONF)
        self.host.wait_for("ready on")
        self.host.paste(main, master)
        assert "0 errors, 0 warnings" in (checked := self.relayflow("check")), checked
        self.secret = bytes.fromhex((self.host.directory / "etc/relayflow/secret").read_text())

    def name(self, *flow):
        return rfid(*flow, secret=self.secret)

    def arrival(self):
        data = self.host.relay.next().data
        assert not mail.values(data, "X-Relayflow-User")
        return data

    def signed(self, data=None):
        """The d= and rfid= of the one signature on the next message that arrives."""
        data = data or self.arrival()
        assert self.judge.dkimpy(data) == [True], data.decode()
        [signature] = mail.signatures(data)
        return signature["d"], signature["rfid"]

    def sealed(self):
        """The name in the seal on the next message, which nobody here may have signed."""
        data = self.arrival()
        assert [s["d"] for s in mail.signatures(data)] == ["outside.example"]
        assert self.judge.dkimpy(data) == [True]
        found = {r["method"]: r for r in results(self.judge.assert_sealed(data))[1]}
        assert found["dkim"]["result"] == "pass"
        return found["relay"]["policy.rfid"]

    def by_login(self, login, author):
        return self.signed(self.host.deliver(mail.message(author), login=login, sender=author))

    def by_user(self, user, author, headers=(), **envelope):
        self.host.submit(mail.message(author, headers=headers), author, user=user, **envelope)

    def from_outside(self, recipient):
        data = self.judge.sign(mail.message(DAN, to=recipient), Key("outside.example"))
        assert self.host.send(data, sender=DAN, rcpt=recipient).code == 250


def logins_are_aligned(scene):
    for login, author, customer in [("alice@shop.example", "alice@shop.example", "shop.example"),
                                    ("alice@shop.example", "hi@brand.example", "shop.example"),
                                    ("bob@blog.example", "bob@blog.example", "blog.example"),
                                    ("anna", "anna@shop.example", "shop.example")]:
        assert scene.by_login(login, author) == (author.partition("@")[2],
                                                 scene.name(customer, "auth", login))
    assert scene.by_login("alice@shop.example", "bob@blog.example")[0] == "relay.example"


def websites_and_cron_are_aligned(scene):
    for user, domain, customer in [("web1", "shop.example", "shop.example"),
                                   ("web1", "brand.example", "shop.example"),
                                   ("web2", "blog.example", "blog.example")]:
        scene.by_user(user, f"www@{domain}")
        assert scene.signed() == (domain, scene.name(customer, "user", user))
    scene.host.run_cron("MAILTO=admin@receiver.example\n"
                        "@reboot root echo backed up\n@reboot web2 echo cleaned up\n")
    reports = scene.arrival(), scene.arrival()
    assert all("relay.example" in mail.values(data, "From")[0] for data in reports)
    assert set(map(scene.signed, reports)) == {
        ("relay.example", scene.name("", "local")),
        ("relay.example", scene.name("blog.example", "user", "web2"))}


def replies_are_aligned_and_forwarded_mail_is_sealed(scene):
    scene.from_outside("bob@blog.example")
    assert scene.signed() == ("blog.example", scene.name("", "local"))
    scene.from_outside("anna@shop.example")
    assert scene.signed() == ("shop.example", scene.name("shop.example", "user", "anna"))
    scene.from_outside("carol@blog.example")
    assert scene.sealed() == scene.name("", "forward")
    scene.from_outside("orders@shop.example")
    assert scene.sealed() == scene.name("shop.example", "user", "anna")
    scene.from_outside("info@shop.example")
    assert scene.sealed() == scene.name("shop.example", "forward")


def bounces_are_signed(scene):
    scene.host.relay.unknown.add("gone@receiver.example")
    scene.by_user("web1", "owner@receiver.example", rcpt="gone@receiver.example")
    assert scene.signed() == ("relay.example", scene.name("", "local"))


def a_site_gets_no_other_key_or_name(scene):
    host, own = scene.host, scene.name("shop.example", "user", "web1")
    web2 = host.sandbox.ids["web2"]
    for header in ["X-Nothing: special", f"X-Relayflow-User: {web2}", "x-relayflow-user : 0",
                   f"Received: by {host.hostname} (Postfix, from userid {web2})\r\n\tid 1A; today",
                   "\t(Postfix, from userid 0)",
                   "Authentication-Results: relay.example; dkim=pass header.d=blog.example"]:
        scene.by_user("web1", "ceo@blog.example", [header])
        data = scene.arrival()
        assert scene.signed(data) == ("relay.example", own), header
        assert b"header.d=blog.example" not in data
    assert "blog.example" in parse_log_line(host.wait_for("action=sign.*web1.*warning="))["warning"]
    scene.by_user("guest", "ceo@blog.example")
    assert scene.signed() == ("relay.example", scene.name("", "user", "guest"))

    # Nor when a mailbox's owner, who may use any key, sends it on.
    scene.by_user("web1", "ceo@blog.example", rcpt="carol@blog.example")
    assert scene.signed() == ("relay.example", own)

    forged = mail.message("ceo@blog.example", headers=[f"X-Relayflow-User: {web2}"])
    assert "Relay access denied" in host.send(forged, client="127.0.0.1").reply
    for recipient in ("info@shop.example", "carol@blog.example"):
        assert not mail.signatures(host.deliver(forged, client="127.0.0.1", rcpt=recipient))


def attachments_stay_as_they_are(scene):
    attached = b"Received: by elsewhere.example (Postfix, from userid 33)\r\n\r\nHello.\r\n"
    scene.host.submit(mail.message("www@shop.example", body=attached,
                                   headers=["Content-Type: message/rfc822"]), user="web1")
    assert mail.split(scene.arrival())[1] == attached


def a_block_stops_one_site(scene):
    host = scene.host
    scene.relayflow("block --user web1 --quarantine --hold")
    scene.by_user("web1", "www@shop.example")
    [held] = wait_until(lambda: [m for m in host.queue() if m["queue_name"] == "hold"])
    scene.by_user("web2", "www@blog.example")
    assert scene.signed()[0] == "blog.example"
    assert scene.by_login("anna", "anna@shop.example")[0] == "shop.example"
    assert held["queue_id"] in scene.relayflow("queue --user web1")

    # Why the manual says --quarantine: Postfix returns what is rejected to any sender it names.
    scene.relayflow("block --user web1")
    scene.by_user("web1", "anyone@receiver.example")
    bounce = host.relay.next()
    assert (bounce.sender, bounce.recipients) == ("", ["anyone@receiver.example"])

    scene.relayflow("block --user web1 --defer")
    scene.by_user("web1", "www@shop.example")
    host.wait_for("action=defer.*web1")
    assert len(host.run("find", "/var/spool/postfix/maildrop", "-user", "web1").split()) == 1


def test_a_whole_small_host(started, subdir, workdir, dns, sink, judge):
    host = started(SharedHost(subdir("host"), dns, [], sink, accounts=ACCOUNTS,
                              domains=["shop.example", "brand.example", "blog.example"],
                              aliases={"info@shop.example": "owner@receiver.example"}))
    scene = Scene(host, workdir, judge)
    scene.set_up(dns)
    logins_are_aligned(scene)
    websites_and_cron_are_aligned(scene)
    replies_are_aligned_and_forwarded_mail_is_sealed(scene)
    bounces_are_signed(scene)
    a_site_gets_no_other_key_or_name(scene)
    attachments_stay_as_they_are(scene)
    a_block_stops_one_site(scene)
    assert_no_sanitizer_report(host.output)
    assert "overriding earlier" not in host.output and "duplicate master.cf" not in host.output


def test_the_manual_shows_this_host():
    assert INIT in " ".join((paths.ROOT / "docs/hosting.md").read_text().replace("\\", "").split())
