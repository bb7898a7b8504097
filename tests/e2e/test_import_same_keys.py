"""Whatever the real opendkim signs, relayflowd signs with the same d=, s= and key after the import.

The set-ups named after a product have the shape of its files, not their text.
"""
import base64
import itertools
import random

import pytest
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import padding

from rig import mail
from rig.keys import Key
from rig.milter import OUTSIDE, MilterClient
from rig.opendkim import A, B, RELAY, Site, table

ONE_KEY = "Selector mail\nKeyFile {d}/a.example.pem\n"
PLAIN = "KeyTable {d}/keys\nSigningTable file:{d}/rules\n"
PATTERNS = "KeyTable refile:{d}/keys\nSigningTable refile:{d}/rules\n"
HOSTS = "ExternalIgnoreList refile:{d}/hosts\nInternalHosts refile:{d}/hosts\n"
KEYS = table(A, B, RELAY) + ("boss a.example:boss:{d}/b.example.pem\n"
                             "sub sub.a.example:s2:{d}/b.example.pem\n"
                             "own %:any:{d}/relay.example.pem\n")
EACH_ITS_OWN = "*@a.example a.example\n*@b.example b.example\n"


def setup(conf, rules="", keys=KEYS, args=(), plain=False, **files):
    """`plain` if the import should need no signing_table."""
    return conf, {"rules": rules, "keys": keys, **files}, args, plain


SETUPS = {
    "one domain": setup("Domain a.example\n" + ONE_KEY, plain=True),
    "two domains": setup("Domain a.example, B.Example\nMode s\n" + ONE_KEY, plain=True),
    "domains in a file": setup("Domain {d}/list\nSubDomains yes\n" + ONE_KEY, plain=True,
                               list="a.example\nb.example\n"),
    "nested subdomains": setup("Domain a.example,sub.a.example\nSubDomains yes\n" + ONE_KEY),
    "any domain": setup("Domain *\n" + ONE_KEY, args=["--domain", A]),
    "any domain and subdomains": setup("Domain a.example,*\nSubDomains yes\n" + ONE_KEY),
    "domain patterns": setup("Domain refile:{d}/list\nSubDomains yes\n" + ONE_KEY,
                             list="b.example\n*.a.example\n"),
    "the relay's name under the only domain": setup(
        "Domain a.example\nSubDomains yes\n" + ONE_KEY, args=["--domain", "sub.a.example"]),
    "lists": setup("KeyTable csl:k=a.example:s1:{d}/a.example.pem\n"
                   "SigningTable csl:a.example=k,.a.example=k,b.example=k\n"),
    "every kind of plain key": setup(PLAIN, "* relay.example\nboss@* b.example\n.example own\n"
                                     ".a.example sub\nboss@.a.example boss\na.example a.example\n"
                                     "boss@a.example boss\n"),
    "subdomains only": setup(PATTERNS, "*@*.a.example a.example\n*@b.example b.example\n",
                             plain=True),
    "a subdomain with its own key": setup(PATTERNS, "*@sub.a.example sub\n*@*.a.example a.example\n"
                                          "*a.example a.example\n"),
    "one address": setup(PATTERNS, "boss@a.example boss\n" + EACH_ITS_OWN),
    "a pattern without @": setup(PATTERNS, "boss* boss\n*.a.example sub\n" + EACH_ITS_OWN),
    "another domain's key": setup(PATTERNS, "*@a.example b.example\n*@b.example a.example\n"
                                  "*@other.test a.example\n"),
    "a key for the rest": setup(PATTERNS, EACH_ITS_OWN + "* relay.example\n"),
    "one signer for all, like iRedMail's": setup(PATTERNS, "* a.example\n"),
    "% in the path": setup(PATTERNS, "*@* k\n", keys="k %:s1:{d}/%.pem\n", plain=True),
    "% as the key's name": setup(PATTERNS, "* %\n", keys=table(A, B), plain=True),
    "% as the name of a pattern": setup(PATTERNS, "* %\n", keys=table(B) +
                                        "*.example a.example:s1:{d}/a.example.pem\n" + table(A)),
    "two selectors": setup(PATTERNS + "MultipleSignatures yes\n",
                           "*@a.example a.example\n*@a.example boss\n*@b.example b.example\n"),
    "the relay signs too": setup(PLAIN + "MultipleSignatures yes\n",
                                 "* relay.example\na.example a.example\n.a.example own\n"),
    "by Sender": setup(PATTERNS + "SenderHeaders Sender,From\n", EACH_ITS_OWN),
    "by Sender, with one key": setup("Domain a.example,b.example\nSenderHeaders Sender,From\n"
                                     + ONE_KEY),
    "MTA": setup("Domain a.example\nMTA MSA,ORIGINATING\n" + ONE_KEY, plain=True),
    "MacroList": setup("Domain a.example\nMacroList daemon_name=MSA|ORIGINATING,auth_type\n"
                       + ONE_KEY, plain=True),
    "Mail-in-a-Box": setup(
        PATTERNS + HOSTS + "MinimumKeyBits 1024\nCanonicalization relaxed/simple\n", EACH_ITS_OWN,
        keys="".join(f"{d} {d}:mail:{{d}}/a.example.pem\n" for d in (A, B)), hosts="127.0.0.1\n",
        plain=True),
    "docker-mailserver": setup(
        PATTERNS + HOSTS + "RemoveOldSignatures Yes\nMode sv\nUMask 002\n",
        "".join(f"*@{d} mail._domainkey.{d}\n" for d in (A, B)),
        keys="".join(f"mail._domainkey.{d} {d}:mail:{{d}}/{d}.pem\n" for d in (A, B)),
        hosts="127.0.0.1\nlocalhost\n", plain=True),
    "Modoboa, its tables exported": setup(
        PLAIN + "SubDomains yes\nInternalHosts {d}/hosts\n", "a.example 1\nb.example 2\n",
        keys="1 a.example:modoboa:{d}/a.example.pem\n2 b.example:modoboa:{d}/b.example.pem\n",
        hosts="127.0.0.1\n::1\nlocalhost\n", plain=True),
    "YunoHost": setup(
        "KeyTable file:{d}/keys\nSigningTable refile:{d}/rules\nMode sv\n",
        "\n" + EACH_ITS_OWN + "*@sub.a.example sub\n", plain=True),
    "Virtualmin": setup(
        PATTERNS + "Domain {d}/list\nSubDomains yes\n" + ONE_KEY, "*@b.example b.example\n* own\n",
        list="a.example\nb.example\n", args=["--domain", A]),
    "the tutorials": setup(
        PATTERNS + HOSTS + "SubDomains no\nOversignHeaders From\n",
        EACH_ITS_OWN + "*@*.a.example a.example\n", plain=True,
        hosts="127.0.0.1\nlocalhost\n198.51.100.0/24\n*.a.example\n"),
}

SESSIONS = [{"login": "bob"}, {"login": "bob@a.example"}, {"login": "bob@b.example"},
            {"client": None}, {"client": "127.0.0.1"}, {"client": "198.51.100.7"},
            {"daemon_name": "ORIGINATING"}, {}]
AUTHORS = ["bob@a.example", "The Boss <Boss@A.Example>", "bob@sub.a.example", "boss@sub.a.example",
           "bob@deep.sub.a.example", "bob@b.example", "bob@relay.example", "bob@other.test",
           "boss@other.test"]
FOREIGN = ("DKIM-Signature: v=1; a=rsa-sha256; d=elsewhere.test; s=mail; h=from; "
           f"bh={'A' * 43}=; b={'A' * 344}")
HISTORIES = [[], [FOREIGN], ["Delivered-To: bob@a.example"], ["Sender: list@b.example"]]


@pytest.fixture
def site(workdir, dns, cli, started, judge):
    return Site(workdir, dns, cli, started, judge)


def signers(message):
    """{(d, s, the domain whose key file made it)}. An RSA signature shows which key made it."""
    def maker(tags):
        for domain in (A, B, RELAY):
            try:
                Key(domain).private.public_key().recover_data_from_signature(
                    base64.b64decode(tags["b"]), padding.PKCS1v15(), None)
                return domain
            except InvalidSignature:
                continue
        return None
    return {(tags["d"].lower(), tags["s"], maker(tags)) for tags in mail.signatures(message)
            if tags["d"] != "elsewhere.test"}


def send_all(site, sessions, messages):
    """Of many sessions, each takes a third of the messages; the logins together send them all."""
    results, step = {}, 3 if len(sessions) > 3 else 1
    for turn, session in enumerate(sessions):
        with MilterClient(site.socket, **session) as client:
            for author, fields in messages[turn % step::step]:
                result = client.send(mail.message(author, headers=fields), sender="bounce@c.test")
                results[str(session), author, str(fields)] = signers(result.message)
    return results


def assert_same(site, sessions, messages, *args):
    before, after = site.before_and_after(lambda: send_all(site, sessions, messages), *args)
    signed = {case: keys for case, keys in before.items() if keys}
    assert all(maker for keys in signed.values() for _, _, maker in keys)
    assert signed and {case: after[case] for case in signed} == signed
    return after


@pytest.mark.parametrize("name", SETUPS)
def test_the_same_keys(site, name):
    conf, files, args, plain = SETUPS[name]
    site.write(conf, **files)
    messages = [*zip(AUTHORS, itertools.repeat([])), *zip(AUTHORS, itertools.cycle(HISTORIES[1:]))]
    after = assert_same(site, SESSIONS, messages, *args)
    assert not any(keys for (session, _, _), keys in after.items() if session == "{}")
    assert ("signing_table" not in site.imported["configuration"]) == plain
    assert "key_access.logins" in site.imported["to_tighten"][-2]


@pytest.mark.parametrize("seed", range(8))
def test_random_tables(site, seed):
    rng = random.Random(seed)
    if seed % 2:
        conf, hosts = PLAIN, [A, B, ".a.example", "sub.a.example", ".sub.a.example", ".example",
                              "*"]
        keys = hosts + [f"boss@{host}" for host in hosts]
    else:
        conf, hosts = PATTERNS, [A, B, "*.a.example", "sub.a.example", "*a.example", "*.test", "*"]
        keys = [f"{user}@{host}" for host in hosts for user in ("*", "boss", "b*")] + ["*.example"]
    names = [A, B, RELAY, "boss", "sub", "own"]
    site.write(conf, keys=KEYS,
               rules="".join(f"{key} {rng.choice(names)}\n" for key in rng.sample(keys, 7)))
    assert_same(site, [{"login": "bob"}], [(author, []) for author in AUTHORS], "--domain", RELAY)


def test_outside_mail_that_an_internal_host_hands_on_is_the_exception(site):
    site.write("Domain a.example\nMTA ORIGINATING\n" + ONE_KEY)
    received = f"Received: from x.test (x.test [{OUTSIDE}]) by mx.relay.example with ESMTP id 1"
    sessions = [{"client": "127.0.0.1"}, {"client": "127.0.0.1", "daemon_name": "ORIGINATING"}]
    before, after = site.before_and_after(
        lambda: send_all(site, sessions, [("ceo@a.example", [received])]))
    assert all(before.values()) and not any(after.values())
    assert "came from outside is never signed" in "\n".join(site.imported["differences"])


@pytest.mark.parametrize("domains, relay", [("a.example", "mail.a.example"), ("*", A)])
def test_the_relays_domain_gets_a_key(site, cli, workdir, domains, relay):
    site.write(f"Domain {domains}\n" + ONE_KEY)
    site.run("--domain", relay, "--output", site.output)
    (workdir / "zone").write_text(cli("dns", config=site.output, status=0).stdout)
    assert "_domainkey." + relay in (workdir / "zone").read_text()
    cli("check", "--zone", workdir / "zone", config=site.output, status=0)
    assert ("relayflow keygen" in site.notes("to_do", "--domain", relay)) == (domains != "*")


def test_each_line_that_cannot_be_kept_is_named(site):
    site.write(PATTERNS + "MacroList cert_issuer=CA,daemon_name\nInternalHosts .a.example\n",
               keys=KEYS + "twin a.example:s1:{d}/b.example.pem\n",
               rules="*@(a|b).example b.example\n@b.example b.example\n*@a.example a.example\n"
                     "*@c.example twin\n")
    printed = site.run().stderr
    for words in ("rules:1: *@(a|b).example is a regular expression", "rules:2: @b.example fits no",
                  "rules:4: mail from *@c.example is signed with", "conf:7: clients that only the "
                  "macro cert_issuer", "conf:7: this fits any service", "conf:8: the client .a.ex"):
        assert words in printed


def test_a_verifier_opens_no_keys(site):
    site.write("Domain a.example\nMode v\nMTA MSA\n" + ONE_KEY)
    written = site.run().stdout
    assert "key_access" not in written and "internal_services" not in written
