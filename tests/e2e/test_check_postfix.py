"""relayflow check against Postfix's settings. A fix that is a command is run, and must cure."""
import grp
import os
import pwd
import re

import pytest

from rig.keys import Key
from rig.postfix_files import PostfixFiles
from rig.snippets import snippet

OURS = "unix:relayflow/relayflow.sock"
GROUP = grp.getgrgid(pwd.getpwnam("daemon").pw_gid).gr_name
FILTER = {"main": snippet("postfix/content-filter.main.cf"),
          "master": snippet("postfix/content-filter.master.cf")}
PORT = "587 inet n - y - - smtpd "
RETURN_PORT = "127.0.0.1:10025 inet n - n - - smtpd -o content_filter= "
PIPE = ("scan unix - n n - - pipe user=nobody argv=/usr/bin/scan ${sender}\n"
        "smtp inet n - y - - smtpd -o content_filter=scan")
LOGINS = "smtpd_sasl_auth_enable = yes\nsmtpd_sender_login_maps = inline:{a=b}\n"
SENDER = {"key_access": {"logins": "sender"}}
SHARED = {"pickup_services": ["PICKUP"], "internal_hosts": [], "key_access": {"local": "any"}}
LOCAL = "cleanup-local unix n - y - 0 cleanup -o milter_macro_daemon_name=PICKUP "
RULES = "-o header_checks=regexp:@DIR@/../relayflow1/pickup.regexp"

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


class Host:
    def __init__(self, cli, config, directory):
        self.cli = cli
        self.postfix = PostfixFiles(directory)
        self.socket = self.postfix.queue / "relayflow/relayflow.sock"
        self.socket.parent.mkdir()
        self.conf = config(socket=f"unix:{self.socket}", socket_group=GROUP,
                           keys=[Key("relay.example")])
        self.postfix.add("refuse", "# a comment\n/^Subject:.*pills/ REJECT")
        self.postfix.add("tidy", "# never REJECT ^Subject\n/^Received:/ IGNORE")

    def init(self):
        return self.cli("init", "--json", config=self.conf, env=self.postfix.env, status=0).json

    def paste(self):
        printed = self.init()
        self.change("\n".join(printed["postfix"]), "\n".join(printed["postfix_master"]))
        return self

    def change(self, main="", master="", **settings):
        self.postfix.add("main.cf", main)
        self.postfix.add("master.cf", master)
        self.conf.update(**settings)
        return self

    def check(self, status=0, *words):
        found = self.cli("check", "--offline", "--json", *words, config=self.conf,
                         env=self.postfix.env, status=status).json
        self.passed = found["passed"]
        return found["errors"] + found["warnings"]

    def assert_told(self, status, *parts):
        found = self.check(status)
        assert len(found) == len(parts) and all(map(re.search, parts, found)), "\n".join(found)
        commands = [line.partition("; fix: ")[2] for line in found]
        if commands and all(command.startswith("postconf") for command in commands):
            for command in commands:
                self.postfix.shell(command)
            assert self.check() == []


@pytest.fixture
def host(cli, config, workdir):
    return Host(cli, config, workdir / "postfix")


def case(status, *parts, **changes):
    return pytest.param(changes, status, parts, id=parts[0][:40] if parts else None)


@pytest.mark.parametrize("changes, status, parts", [
    case(0),
    case(0, **FILTER),
    case(0, main=f"ours = {OURS}\nsmtpd_milters = inet:localhost:1,\n  {{ $ours, protocol=6 }}"),
    case(0, main=f"smtpd_milters = {{ {OURS} default_action=tempfail }}\n"
                 "milter_default_action = accept"),
    case(0, main="header_checks = regexp:@DIR@/tidy\nsmtp_header_checks = $header_checks"),
    case(0, main="body_checks = regexp:@DIR@/refuse", master=snippet("postfix/bounces.master.cf")),
    case(0, master=snippet("postfix/list.master.cf"), list_services=["LIST"]),
    case(0, master=PIPE),
    case(0, main="".join(f"unused{n} = {n}\n" for n in range(300))  # postconf's warnings,
         + "biff = " + "x" * 70000),  # and a long output
    case(0, "outsiders may reach 10026/inet", list_services=["LIST"],
         master=snippet("postfix/list.master.cf", {"127.0.0.1:": ""})),

    case(0, "neither smtpd_milters .inet:localhost:8891. nor",
         main="smtpd_milters = inet:localhost:8891"),
    case(0, "non_smtpd_milters lacks.*sendmail.1. leaves unsigned", main="non_smtpd_milters ="),
    case(0, "smtpd_milters of 587/inet lacks", master=PORT + "-o smtpd_milters=inet:localhost:1"),
    case(0, "of 587/inet has no_milters",
         master=PORT + "-o { receive_override_options = no_milters, no_address_mappings }"),
    case(0, "of pickup/unix has no_milters",
         master="pickup unix n - y 60 1 pickup -o receive_override_options=no_milters"),
    case(0, "smtpd_milter_maps replaces", main="smtpd_milter_maps = inline:{::1=DISABLE}"),
    case(0, "smtpd_milters runs inet:localhost:1 after", "non_smtpd_milters runs",
         main=f"smtpd_milters = {OURS} inet:localhost:1"),
    case(0, "is not there inside the chroot",
         master=PORT + "-o smtpd_milters=unix:@DIR@/queue/relayflow/relayflow.sock"),
    case(0, "is there only inside a chroot",
         master="587 inet n - n - - smtpd -o smtpd_milters=unix:/relayflow/relayflow.sock"),
    case(0, "user daemon may not write.*socket_group", socket_group=None),
    case(0, "user daemon may not write.*socket_mode", socket_mode="0600"),
    case(0, "accept: mail leaves unsigned", main="milter_default_action = accept"),
    case(0, "default_action of relayflowd is quarantine",
         master=PORT + f"-o {{ smtpd_milters = {{ {OURS}, {{ default_action = quarantine }} }} }}"),
    case(1, "reject: mail is refused for good", main="milter_default_action = reject"),
    case(0, "may not know it", main="milter_default_action = shutdown"),
    case(0, "=shutdown", main="mail_version = 3.7.20"),
    case(0, "milter_protocol is 2", main="milter_protocol = 2"),

    case(0, "smtpd_proxy_filter of 587/inet hides", master=PORT + "-o smtpd_proxy_filter=[::1]:1"),
    case(0, "local_header_rewrite_clients has 127.0.0.1:10025/inet rewrite", main=FILTER["main"],
         master=RETURN_PORT + "-o receive_override_options=no_milters"),
    case(0, "of smtp/inet lacks.*only after the filter", main=FILTER["main"],
         master=RETURN_PORT + "-o local_header_rewrite_clients=\n"
                              "smtp inet n - y - - smtpd -o smtpd_milters="),
    case(0, "smtp_generic_maps rewrites", main="smtp_generic_maps = inline:{a=b}"),
    case(0, "smtp_header_checks may edit the field subject",
         main="smtp_header_checks = regexp:@DIR@/refuse"),
    case(0, "smtp_body_checks may edit", main="smtp_body_checks = regexp:@DIR@/tidy"),
    case(0, "smtp_line_length_limit of slow/unix folds",
         master="slow unix - - y - - smtp -o smtp_line_length_limit=998"),
    case(0, "8-bit", main="disable_mime_output_conversion = no"),
    case(0, "TLS-Required", mtls={"socketmap": "inet:8892@127.0.0.1"},
         main="mail_version = 3.10.5\nsmtp_tls_policy_maps = socketmap:inet:127.0.0.1:8892:mtls\n"
              "smtpd_banner = $tls_required_enable"),  # 3.7 shows the setting only if it is used

    case(0, "bounces leave unsigned", main="internal_mail_filter_classes ="),
    case(0, "body_checks can refuse.*own bounces", main="body_checks = regexp:@DIR@/refuse"),
    case(0, "header_checks can refuse.*own bounces", main="header_checks = regexp:@DIR@/refuse"),
    case(0, "forged Authentication-Results at smtp/inet", keep_results=["spf"]),
    case(0, "lets 198.51.100.0/24 relay", main="mynetworks = 198.51.100.0/24 203.0.113.0/24",
         customers=[{"domain": "a.example", "networks": ["203.0.113.8/29"]}]),
    case(0, "lets 127.0.0.0/8 relay", main="mynetworks = 127.0.0.0/8", internal_hosts=[]),
    case(0, "can sign as any customer", key_access={"local": "any"},
         customers=[{"domain": "a.example"}, {"domain": "b.example"}]),

    case(1, "no reject_sender_login_mismatch", main=LOGINS, **SENDER),
    case(1, "ahead of its permits", **SENDER, main=LOGINS + "smtpd_sender_restrictions = "
         "permit_sasl_authenticated, reject_sender_login_mismatch"),
    case(1, "of 587/inet has no", **SENDER,
         main=LOGINS + "smtpd_sender_restrictions = reject_sender_login_mismatch",
         master=PORT + "-o smtpd_sender_restrictions=warn_if_reject,reject_sender_login_mismatch"),
    case(1, "smtpd_sender_login_maps is empty", **SENDER,
         main="smtpd_sasl_auth_enable = yes\n"
              "smtpd_sender_restrictions = reject_sender_login_mismatch"),
    case(0, **SENDER, main=LOGINS + "smtpd_restriction_classes = own\nsmtpd_sender_restrictions ="
         " own\nown = reject_authenticated_sender_login_mismatch"),
])
def test_a_change_to_the_snippet(host, changes, status, parts):
    host.change(snippet("postfix/relayflow.main.cf")).change(**changes).assert_told(status, *parts)
    assert parts or any("Postfix 3.7" in line for line in host.passed)


@pytest.mark.parametrize("changes, status, parts", [
    case(0),
    case(1, "every site sends as the local flow", master="pickup unix n - y 60 1 pickup"),
    case(1, "add no X-Relayflow-User", master=LOCAL),
    case(1, "add no X-Relayflow-User.*missing", master=LOCAL + "-o header_checks=regexp:/missing"),
    case(1, "with its table first", master=LOCAL + RULES.replace("=", "=regexp:@DIR@/tidy,")),
    case(0, "nested_header_checks adds", "mime_header_checks adds", master=LOCAL + RULES),
    case(1, "a site can write its own", main="receive_override_options = no_header_body_checks"),
    case(1, "587/inet reaches the name PICKUP", master=PORT + "-o milter_macro_daemon_name=PICKUP"),
    case(1, "587/inet reaches", master=PORT + "-o cleanup_service_name=cleanup-local"),
    case(1, "bounces name no user",
         master="bounce unix - - y - 0 bounce -o cleanup_service_name=cleanup-local"),
    case(0, "SMTP to loopback; fix: postconf -e mynetworks=$", main="mynetworks = 127.0.0.1"),
    case(0, "mynetworks=!127.0.0.0/8,.*,inline", main="mynetworks = inline:{127.0.0.1=ok}"),
    case(0, "claim any login", main="smtpd_authorized_xclient_hosts = [::1]"),
    case(0, "internal_hosts has 127.0.0.0/8", internal_hosts=None),
    case(0, "networks has 127.0.0.2/32",
         customers=[{"domain": "a.example", "networks": ["127.0.0.2"]}]),
    case(0, "any user of this machine can connect", socket_mode="0666"),
    case(0, "as the user nobody.*trusted_users", master=PIPE),
    case(0, master=PIPE, trusted_users=["65534"]),
    case(0, "can send through 127.0.0.1:10025", **FILTER),
    case(1, "lacks loopback, so the mail handed to it is refused", "can send through",
         "a filter returns, which counts as outside mail",
         main=FILTER["main"], master=RETURN_PORT + "-o local_header_rewrite_clients="),
])
def test_a_change_to_a_shared_host(host, changes, status, parts):
    host.change(**SHARED).paste().change(**changes).assert_told(status, *parts)


def test_a_socket_behind_a_link_or_a_closed_directory(host, workdir):
    host.paste().socket.parent.chmod(0o700)
    assert f"user daemon may not enter {host.socket.parent}" in host.check()[0]
    host.socket.parent.rmdir()
    host.socket.parent.symlink_to(workdir)
    assert "outside the chroot" in host.check()[0]


@pytest.mark.parametrize("socket, named, told", [
    ("inet:8891@127.0.0.1", "inet:localhost:8891", None),
    ("inet6:8891@::1", "inet:[::1]:8891", None),
    ("inet:8891@127.0.0.1", "inet:127.0.0.2:8891", "neither"),
    ("inet:8891@127.0.0.1", "inet:8891@127.0.0.1", "smtpd_milters=inet:127.0.0.1:8891"),
])
def test_a_tcp_socket(host, socket, named, told):
    found = host.paste().change(f"smtpd_milters = {named}", socket=socket).check()
    assert told in found[0] if told else found == []


def test_the_instance_can_be_named_or_left_out(host, cli):
    directory = host.postfix.env.pop("MAIL_CONFIG")
    host.postfix.env["MAIL_CONFIG"] = directory / "gone"
    host.change(snippet("postfix/relayflow.main.cf") + "milter_protocol = 2")
    assert "Postfix was not checked" in host.check()[0]
    assert host.check(0, "--no-mta") == []
    assert host.check(0, "--postfix", directory)[0].endswith(
        f"postconf -c {directory} -e milter_protocol=6")
    assert "gone/main.cf" in host.check(75, "--postfix", directory / "gone")[0]


@pytest.mark.parametrize("version, action", [
    ("3.7.19", "tempfail"), ("3.7.20", "shutdown"), ("3.10.7", "tempfail"), ("3.10.8", "shutdown"),
    ("3.12-20260301", "shutdown")])
def test_init_uses_shutdown_where_postfix_has_it(host, version, action):
    printed = host.change(f"mail_version = {version}").init()
    assert f"milter_default_action = {action}" in printed["postfix"]


def test_init_keeps_what_postfix_has(host, cli, workdir):
    host.change("smtpd_milters = inet:localhost:11332\nheader_checks = regexp:@DIR@/tidy\n"
                "mynetworks = 127.0.0.0/8 198.51.100.0/24\n" + FILTER["main"],
                PIPE + "\npickup unix n - y 60 1 pickup -o { syslog_name = a b }\n" + RETURN_PORT
                + "-o local_header_rewrite_clients=", **SHARED)
    first = host.init()
    value = host.paste().postfix.shell
    assert value("postconf -xh smtpd_milters non_smtpd_milters mynetworks").splitlines() == [
        f"inet:localhost:11332, {OURS}", OURS, "198.51.100.0/24"]
    options = value("postconf -P")
    for part in ("pickup/unix/syslog_name = a b", "10025/inet/mynetworks = 127.0.0.0/8",
                 f"pickup.regexp,regexp:{host.postfix.directory}/tidy"):
        assert part in options
    assert host.init()["postfix"] == first["postfix"][:-2]
    cli("init", "--dir", workdir / "new", "--domain", "a.example", "--bits", "1024",
        env=host.postfix.env, status=0)
    assert "nobody" in cli("config", "trusted_users", config=workdir / "new/relayflow.conf").stdout
