"""A login in Unicode's composed and decomposed forms: two identifiers, one set of rules."""
import unicodedata

import pytest

from rig import mail
from rig.config import rfid

A = "customer.example"
NFC, NFD = (unicodedata.normalize(form, f"jörg@{A}") for form in ("NFC", "NFD"))
both_ways = pytest.mark.parametrize("named, typed", [(NFC, NFD), (NFD, NFC)])


def test_the_identifiers_stay_apart(relayflowd):
    daemon = relayflowd()
    for login in NFC, NFD:
        assert daemon.send(mail.message(), login=login).log["rfid"] == rfid(A, "auth", login)


@both_ways
def test_a_policy_holds_for_both(relayflowd, named, typed):
    daemon = relayflowd(default_limit="1/1h", policies=[{"login": named, "limit": "2/1h"}])
    verdicts = [daemon.send(mail.message(), login=login).verdict for login in (typed, typed, named)]
    assert verdicts == ["accept", "accept", "defer"]


@both_ways
def test_the_default_limit_is_one_for_both(relayflowd, named, typed):
    daemon = relayflowd(default_limit="1/1h")
    assert [daemon.send(mail.message(), login=login).verdict for login in (named, typed)] == [
        "accept", "defer"]


@both_ways
@pytest.mark.parametrize("by_identifier", [False, True])
def test_a_block_holds_for_both(relayflowd, cli, named, typed, by_identifier):
    daemon = relayflowd()
    target = rfid(A, "auth", named) if by_identifier else named
    cli("block", target, config=daemon.config, status=0)
    assert daemon.send(mail.message(), login=typed).verdict == "reject"
    assert daemon.send(mail.message(), login=f"jorg@{A}").verdict == "accept"
