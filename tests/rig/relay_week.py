"""A relay's week as a mail log, from a seed: everyday flows, and one case of each kind on top.

Every rate and delay in here is a model's guess, and no measurement of a real relay.
"""
import random
import string
import time
from dataclasses import dataclass, field

from .config import rfid

HOUR, DAY = 3600, 86400
START = 1767571200  # a Monday
LARGE = {"gmail.example": 30, "outlook.example": 15, "yahoo.example": 10, "gmx.example": 5}
SMALL = [f"firm{i}.example" for i in range(400)]

# The status code, the reply, and Sendmail's word for it.
FATES = {
    "sent": ("2.0.0", "250 2.0.0 OK", "Sent (OK)"),
    "unknown": ("5.1.1", "550 5.1.1 No such user", "User unknown"),
    "spam": ("5.7.1", "554 5.7.1 Message rejected as spam", "Service unavailable"),
    "listed": ("5.7.1", "550 5.7.1 Mail from your network is not accepted", "Service unavailable"),
    "later": ("4.3.2", "451 4.3.2 Try again later", "Deferred: 451 4.3.2 Try again later"),
}


@dataclass
class Flow:
    identity: str
    kind: str = "auth"
    client: str = "192.0.2.7"
    sent: list = field(default_factory=list)  # the times of the messages that the case is about

    def __post_init__(self):
        self.customer = self.identity.partition("@")[2]
        self.rfid = rfid(self.customer, self.kind, self.identity)

    def let_through(self, stop):
        """The messages up to the end of the second in which it was stopped."""
        return sum(at < stop + 1 for at in self.sent)


class Week:
    def __init__(self, seed, mta="postfix", start=START):
        self.random = random.Random(seed)
        self.mta, self.start = mta, start
        self.lines = []  # (time, program, text)
        self.troubles = []  # (domains, from, until, fate)
        self._count = 0

    def log(self, at, program, text):
        self.lines.append((at, program, text))

    def text(self, keep=lambda program: True):
        return "".join(
            f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(at))}.{int(at % 1 * 1e6):06}+00:00 "
            f"relay {program}[712]: {text}\n"
            for at, program, text in sorted(self.lines, key=lambda line: line[0]) if keep(program))

    def queue_id(self):
        self._count += 1
        if self.mta == "postfix":
            return f"{self._count * 7919 + 0xA000000000:X}"
        return f"605{''.join(self.random.choices(string.ascii_letters, k=4))}{self._count:07}"

    def address(self):
        pick = self.random.uniform(0, 100)
        for domain, share in LARGE.items():
            if (pick := pick - share) < 0:
                break
        else:
            domain = self.random.choice(SMALL)
        return f"u{self.random.getrandbits(40):x}@{domain}"

    def recipients(self, count=1, unknown=0.0, spam=0.0):
        """[(address, fate)]"""
        fates = self.random.choices(["unknown", "spam", "sent"],
                                    [unknown, spam, 1 - unknown - spam], k=count)
        return [(self.address(), fate) for fate in fates]

    def _arrive(self, at, queue_id, flow, count, client):
        sender = flow.identity or "root@relay.example"
        if self.mta == "postfix":
            self.log(at, "postfix/smtpd", f"{queue_id}: client=unknown[{client}]")
            self.log(at, "postfix/cleanup", f"{queue_id}: message-id=<{at}@{flow.rfid}>")
            self.log(at + 0.01, "postfix/qmgr",
                     f"{queue_id}: from=<{sender}>, size=2301, nrcpt={count} (queue active)")
        else:
            self.log(at, "sm-mta", f"{queue_id}: from=<{sender}>, size=2301, class=0, "
                     f"nrcpts={count}, msgid=<{at}@{flow.rfid}>, proto=ESMTPSA, daemon=MSA, "
                     f"relay=[{client}]")

    def _attempt(self, at, queue_id, address, fate):
        dsn, reply, word = FATES[fate]
        host = f"mx.{address.partition('@')[2]}"
        if self.mta == "sendmail":
            self.log(at, "sm-mta", f"{queue_id}: to=<{address}>, delay=00:00:01, xdelay=00:00:01, "
                     f"mailer=esmtp, pri=120300, relay={host}. [198.51.100.9], dsn={dsn}, "
                     f"stat={word}")
            return
        status = {"2": "sent", "4": "deferred", "5": "bounced"}[dsn[0]]
        if fate != "sent":
            reply = f"host {host}[198.51.100.9] said: {reply} (in reply to RCPT TO command)"
        self.log(at, "postfix/smtp", f"{queue_id}: to=<{address}>, relay={host}[198.51.100.9]:25, "
                 f"delay=1.1, delays=0.1/0/0.4/0.6, dsn={dsn}, status={status} ({reply})")

    def _deliver(self, at, queue_id, address, fate):
        """Returns the time of the last attempt. A refusal at RCPT comes sooner than the rest."""
        at += self.random.uniform(0.1, 0.6) if fate == "unknown" else self.random.uniform(0.3, 2)
        for domains, begin, end, trouble in self.troubles:
            if begin <= at < end and address.partition("@")[2] in domains:
                if trouble != "later":
                    fate = trouble
                    break
                self._attempt(at, queue_id, address, "later")
                at = end + self.random.uniform(0, HOUR)
        self._attempt(at, queue_id, address, fate)
        return at

    def _filter(self, at, first, flow, recipients, sent):
        """Through a content filter, after which the mail has another queue id."""
        second = self.queue_id()
        self._arrive(at, second, flow, len(recipients), "127.0.0.1")
        self.lines[-2] = (at, "postfix/cleanup", f"{second}: message-id=<{sent}@{flow.rfid}>")
        for address, _ in recipients:
            self.log(at + 0.02, "postfix/smtp",
                     f"{first}: to=<{address}>, relay=127.0.0.1[127.0.0.1]:10024, delay=0.5, "
                     f"delays=0/0/0/0.5, dsn=2.0.0, status=sent (250 2.0.0 from "
                     f"MTA(smtp:[127.0.0.1]:10025): 250 2.0.0 Ok: queued as {second})")
        self.log(at + 0.02, "postfix/qmgr", f"{first}: removed")
        return second

    def send(self, at, flow, recipients, client=None, filtered=False, action="sign"):
        """Returns the queue id."""
        first = queue_id = self.queue_id()
        client = client or flow.client
        self._arrive(at, first, flow, len(recipients), client)
        named = f" identity={flow.identity} customer={flow.customer}" if flow.identity else ""
        self.log(at + 0.005, "relayflowd", f"{first}: action={action} flow={flow.kind}{named} "
                 f"rfid={flow.rfid} client={client} rcpts={len(recipients)} reason=\"as usual\"")
        if filtered and self.mta == "postfix":
            queue_id = self._filter(at + 0.5, first, flow, recipients, at)
            at += 0.5
        done = max(self._deliver(at, queue_id, *each) for each in recipients)
        if self.mta == "postfix":
            self.log(done + 0.001, "postfix/qmgr", f"{queue_id}: removed")
        return first

    def run(self, flow, at, count, gap, rcpts=1, unknown=0.0, spam=0.0, client=None, **options):
        """`count` messages, `gap` seconds apart on average. Returns their queue ids."""
        ids = []
        for _ in range(count):
            at += self.random.expovariate(1 / gap)
            flow.sent.append(at)
            ids.append(self.send(at, flow, self.recipients(rcpts, unknown, spam),
                                 client and client(), **options))
        return ids

    def complain(self, at, flow, queue_id, **more):
        keys = {"rfid": flow.rfid, "identity": flow.identity, "queue_id": queue_id,
                "reporter": "yahoo.example", "proof": "verified", "counted": "yes",
                "key": f"{self.random.getrandbits(64):x}", **more}
        self.log(at, "relayflow", "complaint " + " ".join(f"{k}={v}" for k, v in keys.items()))

    def everyday(self, flow, each_day=8):
        """Mail to a circle of regulars, with a new address now and then, and a rare typo."""
        circle = self.recipients(15)
        for _ in range(7 * each_day):
            to = (self.recipients(1, 0.05, 0.01) if self.random.random() < 0.2
                  else self.random.sample(circle, self.random.choice([1, 1, 1, 2, 3])))
            self.send(self.start + self.random.uniform(0, 7 * DAY), flow, to)
        return flow

    def anywhere(self):
        """An address of a botnet."""
        first = self.random.choice([n for n in range(1, 224) if n not in (10, 127)])
        return ".".join(map(str, [first, *self.random.choices(range(1, 255), k=3)]))


def _hijack(count, gap, **options):
    def case(week, flow, at):
        week.everyday(flow)
        client = week.anywhere if options.get("client") else None
        week.run(flow, at, count, gap, **{**options, "client": client})
    return case


def _complaints(week, flow, at):
    for queue_id in week.run(flow, at, 400, 60):
        if week.random.random() < 0.05:
            week.complain(at + week.random.uniform(7 * HOUR, DAY), flow, queue_id)


def _newsletter(week, flow, at):
    for queue_id in week.run(flow, at, 2000, 0.02, unknown=0.05, spam=0.005):
        if week.random.random() < 0.001:
            week.complain(at + DAY, flow, queue_id)


def _weekly_newsletter(week, flow, at):
    readers = week.recipients(2000, unknown=0.03)
    readers.sort(key=lambda reader: reader[0].partition("@")[2])
    for issue in (week.start + HOUR, at):
        for i in range(0, len(readers), 50):
            week.send(issue + i / 50, flow, readers[i:i + 50])


def _during(domains, fate):
    """A newsletter that is the first to meet the trouble, and is under way when it ends."""
    def case(week, flow, at):
        week.run(flow, at - 5, 600, 0.05, unknown=0.03)
        week.run(flow, at + 6 * HOUR - 15, 600, 0.05, unknown=0.03)
    case.trouble = domains, fate
    return case


def _typos(week, flow, at):
    week.everyday(flow, 2)
    week.run(flow, at, 7, 60, unknown=1)


def _cron(week, flow, at):
    for minute in range(0, 1440, 3):
        week.send(at + 60 * minute, flow, [("gone@gmail.example", "unknown")])


def _phone(week, flow, at):
    pick = week.random.randrange
    week.run(flow, week.start, 400, 1400, unknown=0.01, client=lambda: week.random.choice([
        f"174.{pick(192, 256)}.{pick(256)}.{pick(1, 255)}", f"100.{pick(64, 128)}.{pick(256)}.9",
        f"2600:10{pick(16):02x}:{pick(65536):x}::1", "192.0.2.7"]))


# Each with the most messages that it may get through.
HIJACKS = {
    "a burst of 2 a second, 40% unknown": (_hijack(250, 0.5, unknown=0.4), 100),
    "a burst of 20 a second, 40% unknown": (_hijack(250, 0.05, unknown=0.4), 100),
    "a drip of 2 an hour, 40% unknown": (_hijack(150, 1800, unknown=0.4), 100),
    "30% refused as spam": (_hijack(250, 2, spam=0.3), 150),
    "a login from many networks": (_hijack(150, 120, client=True), 100),
    "40% unknown, behind a content filter": (_hijack(250, 1, unknown=0.4, filtered=True), 100),
    "50 recipients a message, 40% unknown": (_hijack(20, 1, rcpts=50, unknown=0.4), 15),
    "5% complain, hours later": (_complaints, 400),
}
HONEST = {
    "a first newsletter, 5% dead": _newsletter,
    "a newsletter in batches of 50, sorted by domain": _weekly_newsletter,
    "a newsletter during an outage of two large receivers": _during(list(LARGE)[:2], "later"),
    "a newsletter while three large receivers refuse the relay": _during(list(LARGE)[:3], "listed"),
    "seven typos in a row": _typos,
    "cron writing to one dead address": _cron,
    "a phone on its carrier's addresses": _phone,
}


def simulate(seed, mta="postfix", everyday=100):
    """Returns the week, and {case: its flow}. The cases fall on random times, and may overlap."""
    week = Week(seed, mta)
    cases = {**{name: case for name, (case, _) in HIJACKS.items()}, **HONEST}
    times = {name: START + week.random.uniform(DAY, 3.5 * DAY) for name in cases}
    for name, case in cases.items():
        if domains_and_fate := getattr(case, "trouble", None):
            # Later than the bursts: spam that no receiver takes is not this test's business.
            times[name] = START + (5 + len(week.troubles)) * DAY
            week.troubles.append((domains_and_fate[0], times[name], times[name] + 6 * HOUR,
                                  domains_and_fate[1]))
    for i in range(everyday):
        week.everyday(Flow(f"user{i}@customer{i % 20}.example"))
    flows = {name: Flow(f"case{i}@customer{i}.example") for i, name in enumerate(cases)}
    for name, case in cases.items():
        case(week, flows[name], times[name])
    return week, flows
