"""contrib/demo, on programs that are built already."""
import re
import subprocess

from rig import mail, paths
from rig.process import assert_no_sanitizer_report, environment


def demo(*words, status=0, **options):
    done = subprocess.run([paths.ROOT / "contrib/demo", *words], capture_output=True, text=True,
                          env=environment({"RELAYFLOW_BUILD": str(paths.BUILD)}), **options)
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def test_three_flows_have_three_identifiers_and_a_hijack_is_stopped():
    alice, carol, forwarded, hijack = demo().stdout.split("\n== ")[1:]
    identifiers = []
    for part, action in ((alice, "sign"), (carol, "sign"), (forwarded, "seal")):
        field = {"sign": "DKIM-Signature", "seal": "ARC-Seal"}[action]
        added, logged, verified = re.split("\nLogged:|\nA receiver finds:", part)
        identifier = re.search(f"action={action} .* rfid=(\\S+)", logged)[1]
        assert field in added and identifier in added and identifier in verified
        identifiers.append(identifier.split("."))
    assert "relay=pass" in forwarded and "DKIM-Signature" not in forwarded.split("Logged:")[0]
    assert identifiers[0][0] == identifiers[2][0] != identifiers[1][0]
    assert len({local for _, local in identifiers}) == 3
    assert "relayflow stopped dave@customer.example (bounces)" in hijack
    assert "action=quarantine flow=auth identity=dave@customer.example" in hijack


def test_a_file_of_the_user(workdir):
    (workdir / "my mail.eml").write_bytes(b"\xef\xbb\xbf" + mail.message(sender="me@else.example"))
    assert " d=relay.example" in demo("my mail.eml", cwd=workdir).stdout
    assert "action=verify" in demo("my mail.eml", "--client", "192.0.2.1", cwd=workdir).stdout
    assert "cannot read" in demo("absent.eml", cwd=workdir, status=66).stderr
    (workdir / "empty").touch()
    assert "header" in demo("empty", cwd=workdir, status=65).stderr
