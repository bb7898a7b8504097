"""`relayflow watch` as a child process."""
import re

from .paths import binary
from .process import Server, assert_no_sanitizer_report, environment, wait_until


class Watcher(Server):
    """It is ready once it has read the logs to their end, unless `eager`."""

    def __init__(self, config, *logs, wrapper=(), eager=False):
        self.eager, self._seen = eager, 0
        # Outside a sandbox, this keeps it away from the queue of the machine's own Postfix.
        env = {} if wrapper else {"MAIL_CONFIG": config.directory}
        super().__init__([*wrapper, binary("relayflow"), "-c", config.path, "watch",
                          *(["--log", *logs] if logs else [])],
                         config.directory / "watch.log", env=environment(env))

    def start(self):
        self._seen = len(self.output) if self.output_path.exists() else 0
        return super().start()

    def ready(self):
        return self.eager or "watching; " in self.output[self._seen:]

    def stop(self):
        status = super().stop()
        assert_no_sanitizer_report(self.output)
        return status

    def wait_for(self, pattern):
        return wait_until(lambda: re.search(pattern, self.output),
                          lambda: f"{pattern!r} in:\n{self.output[-4000:]}")

    @property
    def stopped(self):
        """The identity of each stop in its log."""
        return re.findall(r"watch action=(?!notify).* identity=(\S+)", self.output)
