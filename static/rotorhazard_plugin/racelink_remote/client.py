"""Talks to the RaceLink host without ever making the timer wait.

RotorHazard patches the standard library, so these threads run as its greenlets.
"""

import json
import logging
import queue
import threading
import time
import urllib.error
import urllib.request

logger = logging.getLogger(__name__)

TIMEOUT_S = 1.5
STALE_S = 3.0
MAX_QUEUED = 16
LIST_INTERVAL_S = 5.0
# The host keeps the lists back during staging, so this many failures in a row are no news.
PATIENCE = 2
LATCHES = ("blackout", "safety-stop")


class HostError(Exception):
    """A failure, in words for the operator."""


class Client:
    """Sends commands in order, and fetches the host's lists again and again."""

    def __init__(self, settings, on_lists, on_failure):
        """`settings()` gives the host's address and access key."""
        self._settings = settings
        self._on_lists = on_lists
        self._on_failure = on_failure
        self._commands = queue.Queue(MAX_QUEUED)
        self._stopped = threading.Event()
        self._refresh = threading.Event()
        # The host is on the track's own network, where a configured proxy is out of reach.
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def start(self):
        for work in (self._send_commands, self._follow_lists):
            threading.Thread(target=work, daemon=True).start()

    def stop(self):
        self._stopped.set()
        self._refresh.set()
        self._drop_queued()
        self._commands.put_nowait(None)

    def refresh_lists(self):
        self._refresh.set()

    def send(self, path, body):
        """Returns at once. When the queue is full the oldest command gives way."""
        if self._commands.full():
            self._drop_queued(1)
        self._commands.put_nowait((time.monotonic(), path, body))

    def send_first(self, path, body):
        """For blackout and the safety stop: no look that is still waiting is wanted any more."""
        others = {each[1]: each for each in self._drop_queued() if each[1] in LATCHES}
        others.pop(path, None)
        self.send(path, body)
        for command in others.values():
            self._commands.put_nowait(command)

    def _drop_queued(self, count=MAX_QUEUED):
        dropped = []
        try:
            while len(dropped) < count:
                dropped.append(self._commands.get_nowait())
        except queue.Empty:
            pass
        return [command for command in dropped if command]

    def _send_commands(self):
        for queued_at, path, body in iter(self._commands.get, None):
            if time.monotonic() - queued_at > STALE_S:
                logger.warning("RaceLink: dropped a command that had waited too long")
                continue
            try:
                self._call(path, body)
            except Exception as error:  # The worker must outlive any failure.
                self._report(error)

    def _report(self, error):
        logger.warning("RaceLink: %s", error)
        try:
            self._on_failure(str(error))
        except Exception:
            logger.exception("RaceLink: could not show that message")

    def _follow_lists(self):
        last_problem = None
        failures = PATIENCE
        while not self._stopped.is_set():
            self._refresh.clear()
            try:
                self._on_lists(self._call("race/plugin/lists"))
                last_problem, failures = None, 0
            except Exception as error:  # The lists stay as they were until the host is back.
                failures += 1
                if failures > PATIENCE and str(error) != last_problem:
                    logger.warning("RaceLink: lists not updated: %s", error)
                    last_problem = str(error)
            self._refresh.wait(LIST_INTERVAL_S)

    def _call(self, path, body=None):
        address, key = self._settings()
        request = urllib.request.Request(
            "{}/racelink/api/{}".format(address, path),
            data=None if body is None else json.dumps(body).encode(),
            headers={"Content-Type": "application/json"},
        )
        if key:
            request.add_unredirected_header("Authorization", "Bearer " + key)
        try:
            with self._opener.open(request, timeout=TIMEOUT_S) as response:
                answer = json.load(response)
        except urllib.error.HTTPError as error:
            raise HostError(_refusal(error)) from error
        except (OSError, ValueError) as error:
            raise HostError("no answer from {}".format(address)) from error
        if not answer.get("ok"):
            raise HostError(answer.get("error") or "the host could not do that")
        return answer


def _refusal(error):
    try:
        with error:
            return json.load(error)["error"]
    except (OSError, ValueError, KeyError, TypeError):
        return "the host answered {}".format(error.code)
