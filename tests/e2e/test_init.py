"""relayflow init, keygen, dns and config."""
import os
import pwd
import shutil
import stat
import subprocess

import dnslib
import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from rig import mail, paths
from rig.keys import Key
from rig.process import Server, accepts, environment, free_port, wait_until

NOBODY = pwd.getpwnam("nobody")
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


def publish(zone, dns):
    """Loads a zone's TXT records with a parser that is not ours, and returns their names."""
    records = dnslib.RR.fromZone(zone)
    for record in records:
        dns.set(str(record.rname), "TXT", b"".join(record.rdata.data).decode())
    return [str(record.rname) for record in records]


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def settings_of(snippet, comment):
    lines = (paths.ROOT / "contrib" / snippet).read_text().splitlines()
    return [line for line in lines if line and not line.startswith(comment)]


@pytest.fixture
def init(cli, workdir):
    def run(*words, status=0):
        return cli("init", "--dir", workdir / "etc", *words, status=status)
    run.path = workdir / "etc/relayflow.conf"
    return run


def test_what_init_prints_is_enough_to_sign_verifiably(init, cli, workdir, dns, judge, started):
    socket = f"unix:{workdir}/run/milter.sock"
    printed = init("--domain", "Relay.Example.", "--customer", "bücher.example", "--ed25519",
                   "--socket", socket).stdout
    zone = "".join(line + "\n" for line in printed.splitlines() if " IN TXT " in line)
    assert sorted(publish(zone, dns)) == [
        f"{selector}._domainkey.{domain}." for selector in ("e1", "s1")
        for domain in ("relay.example", "xn--bcher-kva.example")]
    assert "0 errors, 0 warnings" in cli("check", "--no-mta", "--dns", dns.address,
                                         config=init.path, status=0).stdout
    (workdir / "zone").write_text(zone)
    started(Server([paths.binary("relayflowd"), "-c", init.path, "--zone", workdir / "zone"],
                   workdir / "etc/daemon.log", socket, env=environment()))
    sent = cli("send", "--login", "jörg@bücher.example", config=init.path, status=0,
               stdin=mail.message(sender="j@xn--bcher-kva.example"))
    identifier = cli("id", "jörg@bücher.example", config=init.path, status=0).stdout.strip()
    assert [(s["d"], s["rfid"]) for s in judge.assert_signed(sent.raw)] == [
        ("xn--bcher-kva.example", identifier)] * 2


def test_running_again_changes_nothing_and_adds_what_is_missing(init, cli):
    init("--domain", "relay.example")
    init.path.write_text(init.path.read_text() + "# edited\n")
    keys = init.path.parent / "keys/relay.example"
    (keys / "s1.pem").rename(keys / "rotated.pem")
    before = contents(init.path.parent)
    assert init("--domain", "relay.example", "--json").json["created"] == []
    assert "another domain" in init("--domain", "other.example", status=78).stderr
    assert "another socket" in init("--socket", "inet:9@127.0.0.1", status=78).stderr
    assert contents(init.path.parent) == before

    more = init("--customer", "new.example", "--json").json
    assert more["created"] == [f"{init.path.parent}/keys/new.example/s1.pem"]
    assert '{ domain = "new.example"; }' in more["warnings"][0]
    assert contents(init.path.parent).items() > before.items()


@pytest.mark.parametrize("words, cause", [
    ([], "needs --domain"),
    (["--domain", "a b"], "not a domain name"),
    (["--domain", "a.example", "--domain", "b.example"], "--customer"),
    (["--domain", "a.example", "--socket", "tcp"], "not a socket"),
    (["--domain", "a.example", "--user", "no-such-user"], "adduser"),
    (["--domain", "a.example", "--selector", "a/b"], "not a selector"),
    (["--domain", "a.example", "--bits", "512"], "1024 to 4096"),
    (["--domain", "a.example", "--customer", "b.example,c.example"], "not a domain name"),
    (["--domain", "a.example", "--customer", "b.example="], "not a Unix user"),
    (["--domain", "a.example", "--customer", "b.example=u", "c.example=u"], "two customers"),
    (["--domain", "a.example", "--customer", "b.example", "c.example+B.example"], "two customers"),
    (["--domain", "a.example", "--customer", "b.example", "--forward", "@c.example"], "no address"),
])
def test_bad_options_leave_nothing_behind(init, words, cause):
    assert cause in init(*words, status=64).stderr
    assert not init.path.parent.exists()


def test_customers_with_their_domains_users_and_aliases(init, cli):
    made = init("--domain", "relay.example", "--bits", "1024", "--json", "--trusted-user", "mail",
                "--customer", "a.example+Bücher.example=nobody,1001", "a.example=no-such-user",
                "--forward", "Info@bücher.example").json
    assert "no user no-such-user" in made["warnings"][-1] and len(made["records"]) == 3
    found = cli("config", "--json", config=init.path, status=0).json
    [customer] = found["customers"]
    assert [customer[name] for name in ("domains", "users", "logins", "forwards")] == [
        ["xn--bcher-kva.example"], ["nobody", "1001", "no-such-user"], ["nobody", "no-such-user"],
        ["info@xn--bcher-kva.example"]]
    assert "mail" in found["trusted_users"] and found["default_limit"]
    assert found["watch"]["action"] == "quarantine"
    assert 'users = [ "7" ]' in init("--customer", "a.example=7", "--json").json["warnings"][0]
    assert "another pickup_services" in init("--trust-local", status=78).stderr
    assert "another trusted_users" in init("--trusted-user", "nobody", status=78).stderr


def test_a_machine_with_sendmail_keeps_its_loopback(sendmail, workdir):
    mx, path = sendmail(), "/etc/mail/relayflow/relayflow.conf"
    tool = shutil.copy(paths.binary("relayflow"), workdir)
    assert "master.cf" not in mx.run(tool, "-c", path, "init", "--domain", "relay.example")
    assert "127.0.0.0/8" in mx.run(tool, "-c", path, "config", "internal_hosts")
    assert "/etc/mail/sendmail.cf has no filter" in mx.run(tool, "-c", path, "check", "--offline")


def test_the_directory_of_the_configuration_may_have_any_name(cli, workdir):
    made = cli("init", "--domain", "relay.example", "--json", config='a "b\'/my.conf', cwd=workdir,
               status=0).json
    check = made["commands"][0].replace("relayflow", str(paths.binary("relayflow")), 1)
    assert subprocess.run(check + " --offline", shell=True, env=environment()).returncode == 0
    assert made["postfix"][0] == "smtpd_milters = inet:127.0.0.1:8891"
    assert stat.S_IMODE((workdir / 'a "b\'/secret').stat().st_mode) == 0o600


@needs_root
def test_the_service_user_can_read_but_not_change_whatever_the_umask(cli, workdir):
    path = workdir / "etc/relayflow/relayflow.conf"
    cli("init", "--domain", "relay.example", "--user", "nobody", "--socket-group", "mail",
        "--socket", f"unix:{workdir}/run/s", config=path, umask=0o077, status=0)
    made = cli("keygen", "new.example", "--json", config=path, umask=0o077, status=0).json
    for file in (path.parent / "secret", made["file"]):
        found = os.stat(file)
        assert (found.st_uid, found.st_gid, found.st_mode & 0o777) == (0, NOBODY.pw_gid, 0o640)
    checked = cli("check", "--offline", "--no-mta", config=path, status=0).stdout
    assert "as user nobody, with 2 keys" in checked and "0 warnings" in checked


def test_a_chrooted_postfix_reaches_the_default_socket(postfix, workdir, dns, judge, sink):
    port = free_port()
    mx = postfix(master=f"127.0.0.1:{port} inet n - y - - smtpd -o smtpd_sasl_auth_enable=no")
    tool, daemon = (shutil.copy(paths.binary(n), workdir) for n in ("relayflow", "relayflowd"))
    path = "/etc/postfix/relayflow/relayflow.conf"
    printed = mx.run(tool, "-c", path, "init", "--domain", "relay.example", "--user", "nobody",
                     "--trust-local")
    lines = printed.partition("`postfix reload`:\n\n")[2].partition("\n\n")[0].splitlines()
    assert lines == settings_of("postfix/relayflow.main.cf", "#")
    (workdir / "zone").write_text(mx.run(tool, "-c", path, "dns"))
    publish((workdir / "zone").read_text(), dns)

    # As the systemd unit does it: without root, and without being in the group postfix.
    mx.sandbox.spawn("setpriv", "--reuid=nobody", "--regid=nobody", "--clear-groups", daemon,
                     "-c", path, "--zone", workdir / "zone")
    mx.wait_for("ready on")
    mx.run("postconf", "-e", *lines)
    mx.run("postfix", "reload")
    mx.wait_for("reload -- version")
    wait_until(lambda: accepts(f"inet:{port}@127.0.0.1"))
    mx.port = port
    assert mx.send(mail.message(sender="a@relay.example"), client="127.0.0.1").code == 250
    assert judge.assert_signed(sink.next().data)[0]["d"] == "relay.example"


@needs_root
def test_the_sendmail_lines_are_the_tested_snippet(init, workdir):
    lines = init("--domain", "a.example", "--socket", f"{workdir}/s", "--json").json["sendmail"]
    assert lines == [line.replace("/run/relayflow/relayflow.sock", f"{workdir}/s")
                     for line in settings_of("sendmail/relayflow.mc", "dnl")]


def test_a_new_key_overlaps_the_old_one(cli, config, relayflowd, dns, judge):
    conf = config(key_directory="keys")
    (conf.directory / "keys").mkdir()
    daemon = relayflowd(conf)
    printed = cli("keygen", "Customer.Example", "--selector", "s2", config=conf, status=0).stdout
    assert "s2._domainkey.customer.example: no TXT" in cli("check", "--all-keys", config=conf,
                                                           status=1).stdout
    publish(printed, dns)
    cli("check", config=conf, status=0)
    daemon.reload()
    sent = daemon.send(mail.message(), login="alice@customer.example")
    assert sorted(s["s"] for s in judge.assert_signed(sent.message)) == ["s1", "s2"]


def test_keygen_never_replaces(cli, config, workdir):
    conf = config(key_directory="keys")
    cli("keygen", "a.example", "--selector", "x", "--type", "ed25519", config=conf, status=0)
    before = contents(conf.directory)
    for words in (["a.example", "--selector", "X"], ["relay.example", "--selector", "s1"],
                  ["b.example", "--out", conf.directory / "secret"]):
        cli("keygen", *words, "--type", "ed25519", config=conf, status=73)
    assert contents(conf.directory) == before


def test_keygen_without_a_key_directory_prints_the_entry(cli, config):
    conf = config()
    made = cli("keygen", "a.example", "--bits", "3072", "--json", config=conf, status=0).json
    with open(made["file"], "rb") as file:
        assert load_pem_private_key(file.read(), None).key_size == 3072
    conf.path.write_text(conf.path.read_text().replace("keys = (", f"keys = ( {made['entry']},"))
    assert cli("dns", "a.example", "--json", config=conf, status=0).json == made["records"]


def test_dns_records(cli, config):
    big = Key("mail.customer.example", bits=4096, not_before="2099-01-01")
    conf = config(keys=[Key("relay.example"), big], mtls={"client_hosts": ["out.relay.example"]},
                  customers=[{"domain": "customer.example", "domains": ["brand.example"],
                              "smime_issuers": ["ca.example"]}])
    [record] = dnslib.RR.fromZone(
        cli("dns", "customer.example", "--type", "dkim", config=conf, status=0).stdout)
    assert b"".join(record.rdata.data).decode() == big.record
    assert max(map(len, record.rdata.data)) == 255
    others = [(r["name"], r["type"], r["data"])
              for r in cli("dns", "--json", config=conf, status=0).json if r["type"] != "TXT"]
    client_mx = r"\# 21 000a" + b"\3out\5relay\7example\0".hex()
    assert others == [("relay.example", "TYPE265", client_mx),
                      ("customer.example", "TYPE265", client_mx),
                      ("brand.example", "TYPE265", client_mx),
                      ("customer.example", "CAA", '0 issuemail "ca.example"'),
                      ("brand.example", "CAA", '0 issuemail "ca.example"')]
    cli("dns", "notcustomer.example", "--type", "dkim", config=conf, status=1)
    cli("dns", "--type", "mx", config=conf, status=64)


@pytest.mark.parametrize("words", [[], ["--expand"]])
def test_the_effective_settings_read_back(cli, config, workdir, words):
    conf = config(
        keys=[Key("relay.example", not_after="2099-01-01")], key_directory="keys",
        customers=[{"domain": "a.example", "logins": ['q"\\\x1bö'], "networks": ["2001:db8::/32"]}],
        customers_file="customers.csv", internal_hosts=[], feedback_id="relay1",
        policies=[{"signer": "x.example", "rfid": "", "action": "reject"},
                  {"customer": "a.example", "limit": "5 recipients/1d"}],
        mtls={"enabled": True, "client_mx_type": 65280}, signature_expiry="7d")
    (conf.directory / "customers.csv").write_text("Domain;MTLS\r\nb.example;ja\r\n", "utf-16")
    assert "customers.csv:2: mtls" in cli("config", config=conf, status=78).stderr
    (conf.directory / "customers.csv").write_text("Domain;MTLS\r\nb.example;yes\r\n", "utf-16")
    cli("keygen", "b.example", "--type", "ed25519", config=conf, status=0)
    (workdir / "copy.conf").write_bytes(cli("config", *words, config=conf, status=0).raw)
    original, copy = (cli("config", "--expand", "--json", config=path, status=0).json
                      for path in (conf, workdir / "copy.conf"))
    assert copy == original
    assert [c["mtls"] for c in copy["customers"]] == [False, True]
    assert (len(copy["keys"]), copy["internal_hosts"], copy["on_error"]) == (2, [], "defer")


def test_config_hides_secrets_and_selects_settings(cli, config):
    conf = config(redis="redis://:hunter2@127.0.0.1:1")
    for words in ([], ["--json"]):
        printed = cli("config", *words, config=conf, status=0).stdout
        assert "hunter2" not in printed and "00010203" not in printed and "HIDDEN" in printed
    assert cli("config", "domain", config=conf).stdout == 'domain = "relay.example";\n'
    assert "did you mean socket?" in cli("config", "sockte", config=conf, status=64).stderr
