"""A relay that `relayflow sync` looks after, on a calendar of the test's own."""
from datetime import date, timedelta

from . import mail
from .command import cli
from .keys import Key

FIRST_DAY = date(2040, 1, 1)

# Keeps each record as a file, and a list of its calls. Fails while the file "broken" exists.
_PUBLISH = """#!/bin/sh
cd "${0%/*}"
[ ! -e broken ] || { echo the provider is down >&2; exit 1; }
echo "$1 $2" >>calls
if [ "$1" = add ]; then printf %s "$3" >"records/$2"; else rm -f "records/$2"; fi
"""


def day(number):
    return str(FIRST_DAY + timedelta(number))


def script(path, text):
    path.write_text(text)
    path.chmod(0o755)
    return path


class Relay:
    """`config` is the fixture. The relay's own key is the operator's, unless `keys` says otherwise.
    With publish=True it has a publish_command, whose records reach DNS at spread()."""

    def __init__(self, config, sync, publish=False, **settings):
        self.config = config(**{"keys": [Key("relay.example")], "key_directory": "keys",
                                **settings})
        self.directory = self.config.directory
        self.dns = self.config.dns_server
        self.settings = {}
        self._spread = set()
        (self.directory / "records").mkdir()
        (self.directory / "calls").touch()
        if publish:
            sync = {"publish_command": script(self.directory / "publish", _PUBLISH), **sync}
        self.set(**sync)

    def set(self, **sync):
        self.settings.update(sync)
        self.config.update(sync=self.settings)

    def cli(self, *words, status=0, **options):
        return cli(*words, config=self.config, status=status, **options)

    def sync(self, *words, on=0, status=0):
        return self.cli("sync", "--at", day(on), *words, status=status)

    def spread(self):
        records = {path.name: path.read_text() for path in (self.directory / "records").iterdir()}
        for name in self._spread:
            self.dns.remove(name, "TXT")
        for name, text in records.items():
            self.dns.set(name, "TXT", text)
        self._spread = set(records)

    def settle(self, *words, on=0):
        """Two runs, for a key that is made in the first and seen in the second."""
        self.sync(*words, on=on, status=75)
        self.spread()
        return self.sync(on=on)

    @property
    def calls(self):
        return (self.directory / "calls").read_text().splitlines()

    def states(self, domain="shop.example"):
        return [(key["selector"], key["state"]) for key in self.cli("keys", domain, "--json").json]

    def records(self, *words, on=0):
        return self.cli("dns", "--json", "--at", day(on), *words, status=None).json

    def sign(self, domain="shop.example"):
        return self.cli("sign", "--login", f"a@{domain}",
                        stdin=mail.message(sender=f"a@{domain}")).raw

    def signers(self, domain="shop.example"):
        return [f"{tags['s']}@{tags['d']}" for tags in mail.signatures(self.sign(domain))]

    def customers(self):
        """{domain: its settings, without empty ones and with lists sorted}."""
        found = self.cli("config", "customers", "--expand", "--json").json["customers"]
        return {each.pop("domain"): {name: sorted(value) for name, value in each.items()
                                     if value and isinstance(value, list)} for each in found}

    def files(self):
        return {path: path.read_bytes() for path in self.directory.rglob("*")
                if path.is_file() and path.suffix != ".log"}
