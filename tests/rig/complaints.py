"""Makes complaints, and the MTA's lines about the mail in them."""
import base64
import quopri

from . import mail

_ENCODERS = {"8bit": bytes, "base64": base64.encodebytes, "quoted-printable": quopri.encodestring}


def attach(inner, kind="message/rfc822", encoding="8bit", outer="report", words=b"This is spam.",
           sender="abuse@receiver.example", fields=("Feedback-Type: abuse",), headers=()):
    """An abuse report (RFC 5965) with `inner` as its third part."""
    body = (b"--B\r\n\r\n%s\r\n--B\r\nContent-Type: message/feedback-report\r\n\r\n"
            b"%s\r\n\r\n--B\r\nContent-Type: %s\r\n"
            b"Content-Transfer-Encoding: %s\r\n\r\n%s\r\n--B--\r\n"
            % (words, "\r\n".join(fields).encode(), kind.encode(), encoding.encode(),
               _ENCODERS[encoding](inner)))
    return mail.message(sender, to="fbl@relay.example", body=body,
                        headers=[*headers, f'Content-Type: multipart/{outer};\r\n boundary="B"'])


def header_of(message):
    return message[:message.index(b"\r\n\r\n") + 2]


class Journal:
    """Sends through a daemon, and keeps a log with its lines and those that Postfix would add."""

    def __init__(self, daemon):
        self.daemon = daemon
        self.config = daemon.config
        self.output_path = daemon.config.directory / "mail.log"
        self.output_path.touch()

    def send(self, message, rcpt=("bob@receiver.example",), **options):
        sent = self.daemon.send(message, rcpt=list(rcpt), **options)
        [ours] = [line for line in self.daemon.output.splitlines() if f" {sent.queue_id}: " in line]
        time, message_id = ours.split()[0], "".join(mail.values(message, "Message-ID"))

        def line(program, text):
            return f"{time} mx postfix/{program}[1]: {sent.queue_id}: {text}\n"
        self.add(line("cleanup", f"message-id={message_id or '<>'}")
                 + ours.replace(" ", " mx ", 1) + "\n"
                 + "".join(line("smtp", f"to=<{to}>, relay=mx.example[192.0.2.1]:25, delay=1, "
                                "dsn=2.0.0, status=sent (250 Ok)") for to in rcpt)
                 + line("qmgr", "removed"))
        return sent

    def add(self, text):
        with self.output_path.open("a") as log:
            log.write(text)
