"""A small hosting machine before relayflow comes: Debian's chrooted Postfix, Dovecot and cron."""
import re

from .mta import PASSWORD
from .postfix import Postfix
from .postfix_files import debian_master_cf
from .process import wait_until

_MAIN = """compatibility_level = 3.6
myhostname = {hostname}
mydestination = $myhostname
inet_interfaces = 127.0.0.1
mynetworks = 127.0.0.0/8 [::ffff:127.0.0.0]/104 [::1]/128
smtpd_relay_restrictions = permit_mynetworks permit_sasl_authenticated defer_unauth_destination
alias_maps = hash:/etc/postfix/aliases
virtual_mailbox_domains = {domains}
virtual_alias_maps = texthash:/etc/postfix/virtual
virtual_transport = lmtp:unix:private/dovecot-lmtp
smtpd_sasl_auth_enable = yes
smtpd_sasl_type = dovecot
smtpd_sasl_path = private/auth

relayhost = [127.0.0.1]:{relay_port}
data_directory = /var/spool/data
smtpd_peername_lookup = no
smtpd_error_sleep_time = 0
in_flow_delay = 0
"""

_DOVECOT = """protocols = lmtp
listen = 127.0.0.1
ssl = no
state_dir = /run/dovecot-state
mail_location = maildir:~/mail
auth_mechanisms = plain
disable_plaintext_auth = no
passdb {
  driver = passwd-file
  args = /etc/postfix/accounts
}
userdb {
  driver = passwd-file
  args = /etc/postfix/accounts
}
service auth {
  unix_listener /var/spool/postfix/private/auth {
    user = postfix
  }
}
service lmtp {
  unix_listener /var/spool/postfix/private/dovecot-lmtp {
    user = postfix
  }
}
protocol lmtp {
  mail_plugins = sieve
}
plugin {
  sieve = ~/filter.sieve
}
"""


class SharedHost(Postfix):
    """accounts  {login: (Unix user, its Sieve script or None)}, for SMTP AUTH and as mailboxes
    aliases   {address: where its mail goes}
    """

    PACKAGES = ["postfix", "dovecot-core", "dovecot-lmtpd", "dovecot-sieve", "cron"]
    USERS = [*Postfix.USERS, "dovecot", "dovenull", "crontab", "relayflow", "vmail", "web1", "web2",
             "anna", "guest"]
    OUTSIDE = "127.0.0.2"

    def __init__(self, *args, domains, accounts, aliases, **options):
        super().__init__(*args, **options)
        box = self.sandbox
        box.write("etc/main.cf", _MAIN.format(hostname=self.hostname, domains=" ".join(domains),
                                              relay_port=self.relay.port))
        box.write("etc/master.cf",
                  re.sub(r"(?m)^smtp +inet", f"127.0.0.1:{self.port} inet", debian_master_cf()))
        box.write("etc/virtual", "".join(f"{name} {to}\n" for name, to in aliases.items()))
        box.write("etc/dovecot.conf", _DOVECOT)
        box.write("etc/accounts", "".join(
            f"{login}:{{PLAIN}}{PASSWORD}:{box.ids[user]}:{box.ids[user]}::/var/spool/{login}\n"
            for login, (user, _) in accounts.items()))
        for login, (user, script) in accounts.items():
            box.mkdir(f"spool/{login}", 0o700, user, user)
            if script:
                box.write(f"spool/{login}/filter.sieve", script)
        box.write("root/etc/crontab", "")
        box.write("root/etc/cron.d/none", "")
        box.write("root/etc/pam.d/cron", "".join(
            f"{step} required pam_permit.so\n" for step in ("auth", "account", "session")))
        self._age_files()

    def _start(self):
        super()._start()
        self.sandbox.spawn("dovecot", "-F", "-c", "/etc/postfix/dovecot.conf")
        wait_until(lambda: "starting up" in self.output, lambda: f"Dovecot:\n{self.output}")

    def add_login(self, login):
        """Logins are the `accounts`."""

    def paste(self, main, master):
        """Adds to main.cf and master.cf, each entry in place of its namesake, and reloads."""
        for path, text in ((self.directory / "etc/main.cf", main),
                           (self.directory / "etc/master.cf", master)):
            names = "|".join(re.findall(r"(?m)^[\w-]+(?= )", text))
            path.write_text(re.sub(rf"(?m)^({names}) .*\n(\s.*\n)*", "", path.read_text()) + text)
        self._age_files()
        self.run("postfix", "reload")
        self.wait_for("reload -- version")

    def run_cron(self, crontab):
        """Starts cron with this system crontab, and none of the real machine's jobs."""
        self.run("sh", "-ec", "mount -t tmpfs -o mode=755 tmpfs /etc/cron.d; cat >/etc/cron.d/jobs;"
                 "mkdir -p /var/spool/cron/crontabs", stdin=crontab.encode())
        self.sandbox.spawn("cron", "-f")
