"""Mail that reaches the milter only through a filter: outside mail never gets a DKIM signature."""
import pytest

from rig import judges, mail
from rig.config import rfid
from rig.process import free_port

A = "customer.example"
CEO = "ceo@relay.example"
FORGED = f"Authentication-Results: relay.example; dkim=pass header.d={A}"


def hop(address, protocol="ESMTP"):
    return f"Received: from h.example (unknown [{address}])\r\n\tby mx with {protocol}; Mon\r\n"


def through(*hops, **options):
    return "".join(hops).encode() + mail.message(CEO, **options)


@pytest.mark.parametrize("layout", ["smtpd_proxy_filter=", "content_filter=smtp:"])
def test_with_postfix(site, judge, dns, layout):
    """The second smtpd stands for the filter, and passes mail on to the third."""
    entry, scanner, back = free_port(), free_port(), free_port()
    first = f"127.0.0.1:{scanner}" if "proxy" in layout else f"[127.0.0.1]:{scanner}"
    _, mta = site("postfix", master=f"""
127.0.0.1:{entry} inet n - n - - smtpd -o {layout}{first}
  {"" if "proxy" in layout else "-o receive_override_options=no_milters"}
127.0.0.1:{scanner} inet n - n - - smtpd -o smtpd_proxy_filter=127.0.0.1:{back} -o smtpd_milters=
127.0.0.1:{back} inet n - n - - smtpd
""")
    dns.add("relay.example", "TXT", "v=spf1 ip4:127.0.0.1 -all")
    lies = [hop("127.0.0.1", "ESMTPSA").strip(), FORGED]
    outside = mta.deliver(mail.message(CEO, headers=lies), port=entry, sender=CEO,
                          helo="[127.0.0.1]")
    assert not mail.signatures(outside)
    [results] = mail.values(outside, "Authentication-Results")
    assert "spf=fail" in results and "dkim=none" in results
    [signature] = judge.assert_signed(mta.deliver(mail.message(CEO), port=entry, login=CEO))
    assert signature["d"] == "relay.example"


def test_which_hops_are_outside(relayflowd):
    daemon = relayflowd(internal_hosts=["127.0.0.1", "10.0.0.0/24"],
                        customers=[{"domain": A, "networks": ["198.51.100.0/24"]}])
    pickup = "Received: by mx (Postfix, from userid 8) id 1\r\n"
    for client, hops, flow in [
        ("127.0.0.1", [hop("192.0.2.1")], "none"),
        (None, [pickup, hop("127.0.0.1"), hop("IPv6:2001:db8::1", "ESMTPS")], "none"),
        ("127.0.0.1", [hop("192.168.0.1")], "none"),
        ("10.0.0.5", [hop("10.0.0.1"), hop("192.0.2.1")], "none"),
        ("10.0.0.5", [hop("192.0.2.1", "Microsoft SMTP Server")], "none"),
        ("10.0.0.5", [hop("192.168.0.1")], "local"),
        ("127.0.0.1", [hop("192.0.2.1", "ESMTPSA"), hop("192.0.2.2")], "local"),
        ("127.0.0.1", [hop("192.0.2.1", "HTTP")], "local"),
        ("127.0.0.1", [hop("198.51.100.1"), hop("192.0.2.2")], "local"),
        (None, [pickup], "local"),
    ]:
        log = daemon.send(through(*hops), client=client).log
        assert (log["flow"], "d" in log) == (flow, flow == "local"), hops


def test_outside_mail_is_forwarded_and_logged_as_its_clients(relayflowd, judge, dns):
    dns.add("relay.example", "TXT", "v=spf1 ip4:192.0.2.1 -all")
    daemon = relayflowd(customers=[{"domain": A, "forwards": [f"@{A}"]}])
    result = daemon.send(through(hop("192.0.2.1")), client="127.0.0.1", sender=CEO, rcpt=f"x@{A}")
    assert (result.log["client"], result.log["spf"]) == ("192.0.2.1", "pass")
    sealed = judges.results(judge.assert_sealed(result.message))[1]
    assert sealed[0]["policy.rfid"] == rfid(A, "forward") and not mail.signatures(result.message)


def test_spf_is_checked_for_the_sender_before_srs(relayflowd, dns):
    dns.add("shop.example", "TXT", "v=spf1 ip4:192.0.2.1 -all")
    daemon = relayflowd()
    for host, spf in ("relay.example", "pass"), ("forwarder.example", "none"):
        assert daemon.send(through(hop("192.0.2.1")), client="127.0.0.1",
                           sender=f"SRS0=ab12=XY=shop.example=a=b@{host}").log["spf"] == spf


def test_results_that_a_login_wrote_are_not_believed_after_the_filter(relayflowd):
    daemon = relayflowd(customers=[{"domain": A, "trust": ["dkim"]}])
    result = daemon.send(through(hop("192.0.2.1", "ESMTPSA"), headers=[FORGED]), client="127.0.0.1")
    assert result.log["flow"] == "local" and b"dkim=pass" not in result.message


@pytest.mark.parametrize("extra", [[], ["ARC-Seal: i=1; cv=fail"]])
def test_outside_mail_that_a_user_hands_on_is_not_signed(relayflowd, extra):
    daemon = relayflowd(pickup_services=["PICKUP"])
    message = through("X-Relayflow-User: 54321\r\n", hop("192.0.2.1"), headers=extra)
    result = daemon.send(message, client=None, daemon_name="PICKUP")
    assert result.log["flow"] == "user" and not mail.signatures(result.message)


@pytest.mark.parametrize("field", [
    "from localhost by mx\r\n\twith SpamAssassin (version 4.0.1); Mon",
    "from pop.example [192.0.2.1] by mx with POP3 (fetchmail-6.4.37)",
    "from pop.example (192.0.2.1:995) by mx with IMAP4-SSL"])
def test_wrapped_or_fetched_mail_is_neither_signed_nor_refused(relayflowd, dns, field):
    dns.add("relay.example", "TXT", "v=spf1 ip4:198.51.100.1 -all")
    dns.add("_dmarc.relay.example", "TXT", "v=DMARC1; p=reject")
    daemon = relayflowd(dmarc={"on_reject": "reject"})
    log = daemon.send(through(f"Received: {field}\r\n"), client=None, sender=CEO).log
    assert log["action"] == "verify" and "spf" not in log


def test_a_filters_own_field_hides_no_outside_hop(relayflowd):
    scanner = "Received: from mx ([127.0.0.1]) by localhost (scanner); Mon\r\n"
    log = relayflowd().send(through(scanner, hop("192.0.2.1")), client="127.0.0.1").log
    assert (log["action"], log["client"]) == ("verify", "192.0.2.1")


def test_a_redirect_passes_loopback_hops_that_are_not_internal(relayflowd):
    """On a shared host, with LMTP or a content filter over TCP."""
    daemon = relayflowd(internal_hosts=["10.0.0.1"])
    ours = "Authentication-Results: relay.example; spf=pass smtp.mailfrom=a.example\r\n"
    for hops, action in [
        ([hop("127.0.0.1", "LMTP"), hop("127.0.0.1"), ours, hop("192.0.2.1")], "seal"),
        ([hop("127.0.0.1"), hop("192.0.2.1"), ours], "verify"),
        ([hop("127.0.0.1"), hop("192.0.2.1", "ESMTPSA"), ours], "verify"),
    ]:
        assert daemon.send(through(*hops), client=None).log["action"] == action, hops
