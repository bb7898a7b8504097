"""The manual, the example configuration and the shell's completion agree with the programs."""
import re
import subprocess

import pytest

from rig import command, paths

PAGES = paths.ROOT / "docs/man"
STALE = "run contrib/update-manual BUILD/relayflow"


@pytest.fixture(scope="module")
def settings(tool):
    rows = (line.split("\t") for line in tool("list_settings", status=0).stdout.splitlines())
    return {(section, name): rest for section, name, *rest in rows}


@pytest.fixture(scope="module")
def helps(cli):
    """{("cert", "show"): its help, ...}, with () for the program itself."""
    def walk(*words):
        text = cli(*words, "--help", status=0).stdout
        yield words, text
        for name in listed(text, "Commands"):
            yield from walk(*words, name)
    return dict(walk())


def listed(text, heading):
    section = text.partition(f"\n{heading}:\n")[2].partition("\n\n")[0]
    return re.findall(r"(?m)^  (?:-c, )?(\S+)", section)


def page(name):
    return re.sub(r"\\f[BIP]", "", (PAGES / name).read_text()).replace(r"\-", "-")


def test_the_manual_page_has_each_setting_as_it_is(settings):
    entries = {(heading.removeprefix("INSIDE ").replace("SETTINGS", ""), name): text
               for heading, body in re.findall(r"(?ms)^\.SH ([^\n]*)\n(.*?)(?=^\.SH)",
                                               page("relayflow.conf.5"))
               for name, text in re.findall(r"(?ms)^\.TP\n(\w+) = (.*?)(?=^\.|\Z)", body)}
    assert entries.keys() == settings.keys()
    for key, (flags, default, choices) in settings.items():
        text = entries[key]
        assert ("Required." in text) == ("required" in flags), key
        assert ("takes a restart" in text) == ("fixed" in flags), key
        if f"relayflow config {key[1]} prints the default" not in text:
            assert re.findall(r"(?m)^Default: (.*)\.$", text) == [default] * bool(default), key
        assert not choices or re.findall("[a-z]+", text.splitlines()[0]) == choices.split(), key


def test_the_reference_has_each_setting(settings):
    """A table's first column names settings, of the section that its heading names in code."""
    sections = {section for section, _ in settings}
    found, section = set(), ""
    for line in (paths.ROOT / "docs/configuration.md").read_text().splitlines():
        if line.startswith("#"):
            section = next((s for s in re.findall(r"`(\w+)`", line) if s in sections), "")
        elif line.startswith("| `"):
            for group, name in re.findall(r"`(?:(\w+)\.)?(\w+)`", line.split("|")[1]):
                found.add((group or section, name))
    groups = {("", section) for section in sections}
    assert found - groups == settings.keys() - groups


def test_the_example_has_each_setting(cli, settings, workdir):
    """Settings that are off stand in comments, as "#name = value;"."""
    text = (paths.ROOT / "conf/relayflow.conf").read_text()
    found, nesting, name = set(), [], ""
    without_prose = re.sub(r"(?m)#( [A-Z(].*|$)", "", text)
    for word in re.findall(r'"[^"\n]*"|(\w+(?= *= )|[{}()])', without_prose):
        if word in ("{", "("):
            nesting.append(name)
        elif word in ("}", ")"):
            nesting.pop()
        elif word:
            name = word
            found.add((nesting[0] if nesting else "", name))
    assert found == settings.keys()
    (workdir / "c").write_text(text)
    cli("config", config=workdir / "c", status=0)


def test_the_manual_page_has_each_command_and_option(helps):
    general, _, commands = page("relayflow.1").partition(".SH COMMANDS")
    common = set(listed(helps[()], "Options"))
    assert all(option in general for option in common)
    documented = {tuple(name.split()): set(re.findall(r"(?m)^\.TP\n(--\S+)", body))
                  for name, body in re.findall(r'(?ms)^\.SS "([a-z -]+)(.*?)(?=^\.S)', commands)}
    assert documented == {words: set(listed(text, "Options")) - common
                          for words, text in helps.items() if words}, STALE
    assert all(name in general for name in listed(helps[()], "Commands"))


def test_each_command_has_an_example_that_uses_only_its_options(helps):
    for words, text in helps.items():
        example = text.partition("\nExample:\n")[2]
        assert re.search(r"relayflow (-c \S+ )?" + " ".join(words), example), words
        if words and not listed(text, "Commands"):
            for line in re.findall(f"relayflow {' '.join(words)} ([^|&\n]*)", example):
                assert set(re.findall(r"--[a-z0-9-]+", line)) <= set(listed(text, "Options")), line


def test_the_daemons_page_has_each_option():
    options = set(re.findall(r"--[a-z]+", command.run("relayflowd", "--help", status=0).stdout))
    section = page("relayflowd.8").partition(".SH OPTIONS")[2].partition(".SH")[0]
    assert set(re.findall(r"--[a-z]+", section)) == options | {"--help"}


@pytest.mark.parametrize("name", ["relayflow.1", "relayflow.conf.5", "relayflowd.8"])
def test_the_pages_format_without_warnings(name):
    done = subprocess.run(["groff", "-man", "-ww", "-z", "-Tutf8", PAGES / name], text=True,
                          capture_output=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("typed, offered", [
    ("key", "keygen keys"),
    ("-c my.conf --json che", "check"),
    ("cert s", "show"),
    ("cert verify --e", "--email"),
    ("check --offline --of", "--offline"),
    ("init --domain ", ""),
    ("-c che", ""),
])
def test_completion(typed, offered):
    script = '''. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _relayflow "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}"'''
    assert subprocess.check_output(
        ["bash", "-c", script, paths.ROOT / "contrib/completion/relayflow",
         paths.binary("relayflow"), *typed.split(" ")], text=True) == offered + "\n"


@pytest.fixture(scope="module")
def unit():
    text = (paths.ROOT / "contrib/systemd/relayflow.service.in").read_text()
    return dict(re.findall(r"(?m)^(\w+)=(.*)$", text))


def test_the_unit_keeps_the_daemon_up_and_its_log_whole(unit):
    assert "network-online.target" in set(unit["Wants"].split()) & set(unit["After"].split())
    assert unit["StartLimitIntervalSec"] == "0"
    assert int(unit["LogRateLimitBurst"]) >= 30 * 10_000  # the journal counts over 30 seconds


def test_the_package_brings_the_program_that_reloads(unit):
    assert unit["ExecReload"].startswith("/bin/kill ")
    assert re.search(r"(?m)^Depends:.* procps,",
                     (paths.ROOT / "contrib/debian/control").read_text())


def test_the_move_leaves_opendkim_its_directory():
    """systemd removes a RuntimeDirectory at each stop, and OpenDKIM cannot start without it."""
    text = (paths.ROOT / "docs/opendkim.md").read_text()
    assert "ReadWritePaths=-/run/opendkim" in text and "RuntimeDirectory" not in text
