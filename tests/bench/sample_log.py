"""Prints nine days of made-up mail log, relayflowd's and Postfix's: sample_log.py LINES FLOWS."""
import base64
import hashlib
import heapq
import math
import random
import sys
import time

DAY = 86400
LINES_A_MESSAGE = 7.45
RECEIVERS = ["bigmail.example"] * 4 + ["webmail.example"] * 2 + ["isp.example", "firm.example"]
UNKNOWN = ("5.1.1, status=bounced (host {relay} said: 550 5.1.1 <{to}>: No such user {id} "
           "(in reply to RCPT TO command))")
SPAM = ("5.7.1, status=bounced (host {relay} said: 550 5.7.1 This looks like spam, "
        "see https://help.example/spam {id} (in reply to end of DATA command))")
LATER = ("4.7.0, status=deferred (host {relay} said: 451 4.7.0 Greylisted "
         "(in reply to RCPT TO command))")
SENT = "2.0.0, status=sent (250 2.0.0 Ok: queued as {id})"


def rfid(domain: str, name: str) -> str:
    return ".".join(base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()[:12]).decode()
                    for text in (domain, domain + name))


def own(number: int, action: str = "sign") -> str:
    domain = f"customer{number // 5}.example"
    login = f"user{number % 5}@{domain}"
    return (f"action={action} flow=auth identity={login} rfid={rfid(domain, login)} d={domain} "
            f"s=s1 customer={domain} client=198.51.100.{number % 250} from={domain}")


def received(chance: random.Random) -> str:
    signer = f"relay{min(30, int(chance.paretovariate(1)))}.example"
    name = rfid(signer, str(int(chance.paretovariate(0.8))))
    return f"action=verify flow=none client=203.0.113.4 dkim=pass received={signer}/{name}"


def lines_of(chance: random.Random, fields: str, hijacked: bool) -> list[tuple[int, str]]:
    """One message's lines, each with its delay in seconds."""
    name = f"{chance.getrandbits(40):010X}"
    domain = chance.choice(RECEIVERS)
    to, relay = f"r{chance.randrange(10**6)}@{domain}", f"mx.{domain}[203.0.113.9]"
    lines = [(0, f"postfix/smtpd[701]: {text}") for text in (
        "connect from unknown[198.51.100.7]", f"{name}: client=unknown[198.51.100.7]")]
    lines += [(0, f"postfix/cleanup[702]: {name}: message-id=<{name}@mail.example>"),
              (0, f'relayflowd[812]: {name}: {fields} rcpts=1 reason="a made-up message"')]
    if fields.startswith("action=defer"):
        return lines + [(0, f"postfix/cleanup[702]: {name}: milter-reject: END-OF-MESSAGE from x")]
    draw = chance.random()
    results = [SENT]
    if draw < (0.4 if hijacked else 0.02):
        results = [chance.choice([UNKNOWN, SPAM]) if hijacked else UNKNOWN]
    elif draw > 0.9:
        results = [LATER] * chance.randrange(1, 5) + [SENT]
    for attempt, result in enumerate(results):
        delay = 900 * attempt ** 2
        lines += [(delay, f"postfix/qmgr[703]: {name}: from=<a@mail.example>, size=4096, nrcpt=1 "
                          "(queue active)"),
                  (delay + 1, f"postfix/smtp[704]: {name}: to=<{to}>, relay={relay}:25, delay=1, "
                              "delays=0.1/0/0.4/0.5, dsn="
                   + result.format(relay=relay, to=to, id=f"{chance.getrandbits(48):012d}"))]
    return lines + [(delay + 1, f"postfix/qmgr[703]: {name}: removed")]


def main(count: int, flows: int) -> None:
    chance = random.Random(1)
    end = time.time()
    now = end - 9 * DAY
    due: list[tuple[float, int, str]] = []
    made = printed = 0
    while printed < count:
        now += 9 * DAY * LINES_A_MESSAGE / count / (1 + 0.6 * math.sin(now / DAY * math.tau))
        draw = chance.random()
        hijacked = now > end - DAY / 2 and draw < 0.2
        if hijacked:
            fields = own(flows // 2, "sign" if draw < 0.12 else "defer")
        elif draw < 0.45:
            fields = own(chance.randrange(flows))
        elif draw < 0.75:
            fields = own(int(chance.paretovariate(0.7)) % flows)
        else:
            fields = received(chance)
        for delay, text in lines_of(chance, fields, hijacked):
            made += 1
            heapq.heappush(due, (now + delay, made, text))
        while due and due[0][0] <= now and printed < count:
            when, _, text = heapq.heappop(due)
            print(time.strftime("%b %e %H:%M:%S mx", time.localtime(when)), text)
            printed += 1


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
