"""relayflow import-opendkim, judged by running OpenDKIM and relayflowd on the same mail."""
import base64

import pytest
from cryptography.hazmat.primitives import serialization as ser

from rig.keys import Key
from rig.opendkim import A, B, RELAY, Site, table
from rig.packages import unpacked


@pytest.fixture
def site(workdir, dns, cli, started, judge):
    return Site(workdir, dns, cli, started, judge)


def signers(results):
    return [sorted(tags["d"] for tags in signatures) for signatures in results]


def local(*senders):
    return [(sender, {"client": "127.0.0.1"}) for sender in senders]


def test_one_key_with_hosts_and_field_lists(site, dns):
    dns.set(f"s1._domainkey.{B}", "TXT", Key(A).record)
    site.write("Domain a.example, B.Example\nselector s1\nKeyFile {d}/a.example.pem # ours\n"
               "Canonicalization relaxed\nSignatureTTL 3600\nInternalHosts {d}/hosts\n"
               "SignHeaders From,To,Subject,X-Mine\nOversignHeaders From,Subject\n",
               hosts="192.0.2.0/24\n!192.0.2.128/25\n192.0.2.200\n2001:db8::/32\n")
    clients = ["192.0.2.1", "192.0.2.129", "192.0.2.200", "2001:db8::1", "198.51.100.1"]
    before, after = site.compare([("x@a.example", {"client": client}) for client in clients]
                                 + [("x@b.example", {"login": "x@b.example"})])
    assert signers(before) == signers(after) == [[A], [], [A], [A], [], [B]]
    for [tags] in (before[0], after[0]):
        assert (tags["s"], tags["c"], int(tags["x"]) - int(tags["t"])) == (
            "s1", "relaxed/simple", 3600)
        assert sorted(tags["h"].lower().split(":")) == [
            "from", "from", "subject", "subject", "to", "x-mine"]


def test_omitted_fields(site):
    site.write("Domain a.example\nSelector s1\nKeyFile {d}/a.example.pem\nOmitHeaders *,+Cc\n")
    for [[tags]] in site.compare(local("x@a.example")):
        assert {"reply-to", "cc"} & set(tags["h"].lower().split(":")) == {"reply-to"}


def test_strict_says_who_loses_a_key(site):
    site.write("KeyTable refile:{d}/keys\nSigningTable refile:{d}/rules\n", keys=table(A, B, RELAY),
               rules="*@a.example a.example\n*@*.a.example a.example\nb.example b.example\n"
                     "*@partner.example a.example\n* relay.example\n*@b.example b.example\n")
    before, after = site.compare(
        local("x@a.example", "x@sub.a.example", "x@b.example", "x@partner.example")
        + [("x@a.example", {"login": login}) for login in ("x@a.example", "x@b.example", "dave")],
        "--strict")
    assert signers(before) == [[A], [A], [RELAY], [A], [A], [A], [A]]
    assert signers(after) == [[A], [A], [RELAY], [RELAY], [A], [RELAY], [RELAY]]
    partner, logins = site.imported["lost_keys"]
    assert "rules:4: mail from *@partner.example no longer gets s1._domainkey.a.example" in partner
    assert "do not end in @a.example no longer get s1._domainkey.a.example" in logins
    idle = "\n".join(site.imported["not_carried_over"])
    assert "rules:3: OpenDKIM never applied" in idle and "rules:6: OpenDKIM never applied" in idle


def test_a_plain_table(site):
    site.write("Include {d}/more.conf\n", keys=table(A, B, RELAY),
               rules="* relay.example\n*@b.example b.example\na.example a.example\n"
                     ".a.example a.example\n",
               **{"more.conf": "KeyTable {d}/keys\nSigningTable file:{d}/rules\n"})
    before, after = site.compare(local("x@a.example", "x@sub.a.example", "x@b.example"))
    assert signers(before) == signers(after) == [[A], [A], [RELAY]]
    assert "only refile:" in site.imported["not_carried_over"][0]


@pytest.mark.parametrize("args", [[], ["--strict"]])
def test_several_signatures(site, args):
    site.write("KeyTable {d}/keys\nSigningTable refile:{d}/rules\nMultipleSignatures yes\n",
               keys=table(A, RELAY), rules="* relay.example\n*@a.example a.example\n")
    before, after = site.compare(local("x@a.example", "x@b.example"), *args)
    assert signers(before) == signers(after) == [[A, RELAY], [RELAY]]


def test_a_key_file_for_each_domain(site):
    site.write("KeyTable {d}/keys\nSigningTable refile:{d}/rules\n",
               keys="any %:s1:{d}/%.pem\n", rules="* any\n")
    before, after = site.compare(local("x@a.example", "x@b.example"), "--domain", RELAY)
    assert signers(before) == signers(after) == [[A], [B]]


@pytest.mark.parametrize("form", [ser.PrivateFormat.TraditionalOpenSSL, ser.PrivateFormat.PKCS8])
def test_a_key_in_the_table_goes_to_a_private_file(site, dns, form):
    key = Key(A, bits=1024).publish(dns)  # a longer one does not fit on a line of OpenDKIM's
    der = key.private.private_bytes(ser.Encoding.DER, form, ser.NoEncryption())
    inline = base64.b64encode(der).decode()
    site.write("KeyTable {d}/keys\nSigningTable {d}/rules\n", keys=f"k a.example:s1:{inline}\n",
               rules="a.example k\n")
    before, after = site.compare(local("x@a.example"))
    assert signers(before) == signers(after) == [[A]]
    printed = site.run()
    assert inline[100:130] not in printed.stdout + printed.stderr + site.output.read_text()
    assert (site.output.parent / "a.example.s1.pem").stat().st_mode & 0o777 == 0o600


def test_strict_reports_a_key_for_one_address(site):
    site.write("KeyTable {d}/keys\nSigningTable {d}/rules\n",
               keys=table(A, B) + "boss a.example:boss:{d}/a.example.pem\n",
               rules="boss@a.example boss\na.example a.example\nsales@b.example b.example\n")
    assert "boss@a.example no longer gets boss._domainkey.a.example" in site.notes(
        "lost_keys", "--strict")
    assert "not only for sales@b.example" in site.notes("differences", "--strict")
    assert "boss" not in site.run("--strict").stdout


def test_what_is_left_behind_is_listed_without_passwords(site):
    site.write("KeyTable dsn:mysql://dkim:hunter2@127.0.0.1/dkim\nLDAPBindPassword hunter2\n"
               "On-BadSignature reject\nMode v\n"
               "InternalHosts localhost, mx.a.example, 10.0.0.1/8\n")
    refused = site.run(status=65)
    assert "--domain" in refused.stderr and "is a database" in refused.stderr
    done = site.run("--domain", RELAY)
    for words in ("opendkim.conf:6: LDAPBindPassword", "On-BadSignature", "Mode", "has no key for",
                  "mx.a.example no longer gets any key", "10.0.0.1/8"):
        assert words in done.stderr
    assert "hunter2" not in done.stdout + done.stderr + refused.stderr


def test_debians_own_file_and_no_overwriting(site, cli):
    packaged = (unpacked("opendkim") / "etc/opendkim.conf").read_text()
    site.write(packaged + "Domain a.example\nSelector s1\nKeyFile {d}/a.example.pem\n")
    site.run("--output", site.output)
    written = site.output.read_text()
    for setting in ('"unix:/run/opendkim/opendkim.sock"', 'socket_mode = "0660"',
                    'user = "opendkim"', 'oversign_headers = [ "from" ]'):
        assert setting in written
    cli("id", "x@a.example", config=site.output, status=0)
    assert "exists" in site.run("--output", site.output, status=73).stderr
    assert "not a line of opendkim.conf" in cli("import-opendkim", site.output, status=65).stderr
