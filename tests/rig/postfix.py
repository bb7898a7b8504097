"""A private Postfix."""
import json
import os

from .milter import OUTSIDE
from .mta import Mta
from .packages import unpacked

# It logs to the sandbox's syslog. With maillog_file, a postlogd that starts late and has a warning
# to write waits for ever on its own full socket.
_MAIN = """compatibility_level = 3.6
myhostname = {hostname}
mydestination = $myhostname
inet_interfaces = 127.0.0.1
inet_protocols = all
smtp_bind_address = 127.0.0.1
data_directory = /var/spool/data
mail_spool_directory = /var/spool/mail
alias_maps = hash:/etc/postfix/aliases
alias_database = $alias_maps
biff = no
in_flow_delay = 0
message_size_limit = 0
mailbox_size_limit = 0
mynetworks = 127.0.0.1/32
smtpd_relay_restrictions = check_client_access static:OK, reject
smtpd_authorized_xclient_hosts = static:all
smtpd_peername_lookup = no
smtpd_client_event_limit_exceptions = static:all
smtpd_error_sleep_time = 0
smtpd_sasl_auth_enable = yes
cyrus_sasl_config_path = /etc/postfix/sasl
relayhost = {relayhost}
smtpd_milters = {milters}
non_smtpd_milters = $smtpd_milters
milter_default_action = tempfail
"""

_TLS = """smtpd_tls_security_level = may
smtpd_tls_cert_file = /etc/postfix/cert.pem
smtpd_tls_key_file = /etc/postfix/key.pem
smtpd_tls_CAfile = /etc/postfix/ca.pem
smtpd_tls_ask_ccert = yes
smtp_tls_CAfile = /etc/postfix/ca.pem
"""

_MASTER = """127.0.0.1:{port} inet n - n - - smtpd
pickup    unix n - n 60    1 pickup
cleanup   unix n - n -     0 cleanup
qmgr      unix n - n 300   1 qmgr
tlsmgr    unix - - n 1000? 1 tlsmgr
rewrite   unix - - n -     - trivial-rewrite
bounce    unix - - n -     0 bounce
defer     unix - - n -     0 bounce
trace     unix - - n -     0 bounce
flush     unix n - n 1000? 0 flush
proxymap  unix - - n -     - proxymap
smtp      unix - - n -     - smtp
relay     unix - - n -     - smtp
showq     unix n - n -     - showq
error     unix - - n -     - error
retry     unix - - n -     - error
discard   unix - - n -     - discard
local     unix - n n -     - local
anvil     unix - - n -     1 anvil
scache    unix - - n -     1 scache
postlog   unix-dgram n - n - 1 postlogd
"""

_PRIVATE = "active bounce corrupt defer deferred flush hold incoming private saved trace".split()


def milter_address(endpoint):
    """libmilter's spelling of a socket, in Postfix's."""
    kind, _, rest = endpoint.partition(":")
    port, _, host = rest.partition("@")
    return {"inet": f"inet:{host}:{port}", "inet6": f"inet:[{host.strip('[]')}]:{port}"}.get(
        kind, endpoint)


class Postfix(Mta):
    """`main` (text or a dict) and `master` (text) go at the end of main.cf and master.cf.

    It relays for anyone. Tables among `files` can be read as texthash:/etc/postfix/NAME.
    """

    PACKAGES = ["postfix"]
    USERS = ["postfix", "postdrop"]
    ETC = "postfix"
    OUTSIDE = OUTSIDE
    QUEUED = r"queued as (\w+)"

    def __init__(self, *args, main="", master="", **options):
        super().__init__(*args, **options)
        box = self.sandbox
        if isinstance(main, dict):
            main = "".join(f"{name} = {value}\n" for name, value in main.items())
        box.write("etc/main.cf", _MAIN.format(
            hostname=self.hostname,
            relayhost=f"[127.0.0.1]:{self.relay.port}" if self.relay else "",
            milters=" ".join(map(milter_address, self.milters))) + _TLS * self.tls + main + "\n")
        box.write("etc/master.cf", _MASTER.format(port=self.port) + master + "\n")
        box.write("etc/sasl/smtpd.conf", self.sasl_settings)
        box.write("etc/dynamicmaps.cf", "")
        for name in ("usr/sbin/postdrop", "usr/sbin/postqueue"):
            box.write(f"root/{name}", (unpacked("postfix") / name).read_bytes(), 0o2755, "postdrop")
        box.mkdir("spool/postfix/pid", 0o755)
        box.mkdir("spool/postfix/maildrop", 0o1730, "postfix", "postdrop")
        box.mkdir("spool/postfix/public", 0o2710, "postfix", "postdrop")
        box.mkdir("spool/mail", 0o1777)
        for name in ("data", *(f"postfix/{name}" for name in _PRIVATE)):
            box.mkdir(f"spool/{name}", 0o700, "postfix")
        self._age_files()

    def _age_files(self):
        """Postfix waits for a second or two before it reads a file that has only just changed."""
        for path in (self.directory / "etc").iterdir():
            os.utime(path, (0, 0))

    def _start(self):
        """An smtpd that starts before an alias database exists never finds it."""
        self.run("sh", "-ec", "postalias $(postconf -h alias_maps 2>/dev/null); "
                 "/usr/lib/postfix/sbin/master -w")

    def _admit_sasldb(self, path):
        path.chmod(0o644)

    def queue(self):
        """The waiting messages, as `postqueue -j` describes them."""
        return [json.loads(line) for line in self.run("postqueue", "-j").splitlines()]

    def flush(self):
        self.run("postqueue", "-f")
