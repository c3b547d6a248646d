"""The service's threads, and the flag that ends it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from barstress.flows.scheduling.logs import describe

log = logging.getLogger("barstress.service")

REPEAT_IN_LOG_S = 300.0


class StopError(Exception):
    """A signal came while the service was starting."""


@dataclass
class Life:
    """A plain flag, since a signal handler must take no lock."""

    is_over: bool = False
    threads: list[threading.Thread] = field(default_factory=list)

    def end(self, *_: object) -> None:
        self.is_over = True

    def wait_for(self, condition: Callable[[], bool]) -> None:
        while not self.is_over:
            if condition():
                return
            time.sleep(0.1)
        raise StopError

    def repeat(self, name: str, work: Callable[[], object], every_s: float) -> None:
        """In a thread of its own, so that a wait for the database or Prefect holds up no other."""

        def loop() -> None:
            last, last_s = "", 0.0
            while True:
                try:
                    work()
                except Exception as error:
                    problem = describe(error)
                    is_news = problem != last or time.monotonic() - last_s > REPEAT_IN_LOG_S
                    if is_news and not self.is_over:
                        log.error("%s failed, and is tried again. %s", name, problem)
                        last, last_s = problem, time.monotonic()
                    time.sleep(1)
                time.sleep(every_s)

        self.threads.append(threading.Thread(target=loop, name=name, daemon=True))
        self.threads[-1].start()


def briefly(name: str, work: Callable[[], None], limit_s: float) -> None:
    """For last words, which must not keep the service from stopping."""

    def attempt() -> None:
        try:
            work()
        except Exception as error:
            log.warning("%s failed. %s", name, describe(error))

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(limit_s)
