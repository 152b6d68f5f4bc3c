"""Time limits that hold even inside cddlib, which only the end of its process can stop.

The work runs in a forked child. Forking imports nothing again, so it needs no main guard, and the
child starts with everything that the parent has cached.
"""

import contextlib
import os
import pickle
import selectors
import signal
import time
import traceback
import warnings
from collections.abc import Callable
from types import FrameType
from typing import NoReturn, TypeVar

from exactvol import _native
from exactvol.errors import ExactvolError, InputError, TimeLimitError, quoted, warn

Result = TypeVar("Result")
# How long a child has to remove its unfinished files before it is killed.
GRACE_SECONDS = 0.4


def within(time_limit: float | None, work: Callable[[], Result]) -> Result:
    """Return work(), or raise TimeLimitError after `time_limit` seconds."""
    if time_limit is None:
        return work()
    try:
        seconds = float(time_limit)
    except (TypeError, ValueError):
        seconds = 0
    if not seconds > 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {quoted(time_limit)}")
    return in_child(work, seconds)


def in_child(work: Callable[[], Result], seconds: float, tick: Callable[[], None] = lambda: None) -> Result:
    """Return work() from a child process, which never outlives the call; tick() runs meanwhile."""
    parent = os.getpid()
    reader, writer = os.pipe()
    with warnings.catch_warnings():
        # Python warns of any fork beside threads; the child touches none of theirs.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        os.close(reader)
        _serve(work, writer, parent)
    message = None
    try:
        os.close(writer)
        message = _receive(reader, time.monotonic() + seconds, tick)
    finally:
        os.close(reader)
        status = _reap(child, stop=message is None)
    if message is None:
        raise TimeLimitError(f"stopped at the time limit of {seconds:g} s")
    if status:
        raise ExactvolError(f"the computation died (status {status}), most likely for want of memory")
    succeeded, outcome, caught = pickle.loads(message)  # from our own child, never from a file
    for text, category in caught:
        warn(text, category)
    if succeeded:
        return outcome
    raise outcome


def _unwind(signal_number: int, frame: FrameType | None) -> NoReturn:
    raise SystemExit(1)


def _serve(work: Callable[[], object], writer: int, parent: int) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
        signal.signal(signal.SIGTERM, _unwind)
        _native.exit_with_parent(parent)
        with warnings.catch_warnings(record=True) as caught:
            try:
                outcome = (True, work())
            except Exception as error:
                if not isinstance(error, ExactvolError):
                    error.add_note(traceback.format_exc())
                outcome = (False, error)
        message = pickle.dumps((*outcome, [(str(each.message), each.category) for each in caught]))
        with os.fdopen(writer, "wb") as pipe:
            pipe.write(len(message).to_bytes(8) + message)
        status = 0
    finally:
        os._exit(status)


def _receive(reader: int, deadline: float, tick: Callable[[], None]) -> bytes | None:
    """Read one message. It carries its length, as other children may hold the pipe open."""
    received = bytearray()
    with selectors.DefaultSelector() as selector:
        selector.register(reader, selectors.EVENT_READ)
        while len(received) < 8 + int.from_bytes(received[:8]):
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                return None
            if selector.select(min(remaining, 0.1)):
                chunk = os.read(reader, 1 << 20)
                if not chunk:
                    break
                received += chunk
            tick()
    return bytes(received[8:])


def _reap(child: int, stop: bool) -> int:
    with contextlib.suppress(ChildProcessError, ProcessLookupError):
        if not stop:
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.kill(child, signal.SIGTERM)
        give_up = time.monotonic() + GRACE_SECONDS
        while time.monotonic() < give_up:
            if os.waitpid(child, os.WNOHANG)[0]:
                return 0
            time.sleep(0.005)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        time.sleep(0.1)  # its own children notice, and follow it
    return 0
