"""Postfix's settings as Debian ships them, for its own commands to read. Nothing runs."""
import os
import subprocess

from .packages import unpacked
from .process import environment

# The unpacked package has no user of its own, so two that every Debian has stand in.
_MAIN = """compatibility_level = 3.6
myhostname = mx.relay.example
mail_owner = daemon
setgid_group = mail
queue_directory = {directory}/queue
meta_directory = {directory}
mynetworks = 127.0.0.0/8 [::ffff:127.0.0.0]/104 [::1]/128
smtpd_relay_restrictions = permit_mynetworks permit_sasl_authenticated defer_unauth_destination
"""


def debian_master_cf():
    return (unpacked("postfix") / "usr/share/postfix/master.cf.dist").read_text()


class PostfixFiles:
    """With `env`, postconf and postmap are found, and read `directory`."""

    def __init__(self, directory):
        root = unpacked("postfix")
        self.directory = directory
        self.queue = directory / "queue"
        self.env = {"PATH": f"{root}/usr/sbin:{os.environ['PATH']}", "MAIL_CONFIG": directory,
                    "LD_LIBRARY_PATH": root / "usr/lib/postfix"}
        self.queue.mkdir(parents=True)
        self.add("main.cf", _MAIN.format(directory=directory))
        self.add("master.cf", debian_master_cf())
        self.add("dynamicmaps.cf", "")

    def add(self, name, text):
        """Appends to a file. @DIR@ stands for the directory."""
        with open(self.directory / name, "a") as file:
            file.write(text.replace("@DIR@", str(self.directory)) + "\n")
        self._age()

    def shell(self, line):
        output = subprocess.check_output(line, shell=True, env=environment(self.env), text=True)
        self._age()
        return output

    def _age(self):
        """Postfix waits for a second or two before it reads a file that has only just changed."""
        for path in self.directory.iterdir():
            os.utime(path, (0, 0))
