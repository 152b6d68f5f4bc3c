"""Time limits that hold even inside cddlib, which only the end of its process can stop.

The work runs in a forked child. Forking imports nothing again, so it needs no main guard, and the
child starts with everything that the parent has cached.
"""

import contextlib
import math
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
from exactvol.runtime import partials

Result = TypeVar("Result")
# How long a child has to remove its unfinished files before it is killed.
GRACE_SECONDS = 0.4
_OUTCOME, _PARTIAL = b"o", b"p"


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
        _serve(work, writer, parent, keeps_partials=seconds < math.inf)
    message = partial = None
    try:
        os.close(writer)
        message, partial = _receive(reader, time.monotonic() + seconds, tick)
    finally:
        os.close(reader)
        status = _reap(child, stop=message is None)
    if message is None:
        error = TimeLimitError(f"stopped at the time limit of {seconds:g} s")
        error.partial = partial and pickle.loads(partial)
        raise error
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


def _serve(work: Callable[[], object], writer: int, parent: int, keeps_partials: bool) -> NoReturn:
    def send(kind: bytes, content: object) -> None:
        message = pickle.dumps(content)
        with os.fdopen(writer, "wb", closefd=False) as pipe:
            pipe.write(kind + len(message).to_bytes(8) + message)

    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
        signal.signal(signal.SIGTERM, _unwind)
        _native.exit_with_parent(parent)
        partials.keeper.set((lambda result: send(_PARTIAL, result)) if keeps_partials else None)
        with warnings.catch_warnings(record=True) as caught:
            try:
                outcome = (True, work())
            except Exception as error:
                if not isinstance(error, ExactvolError):
                    error.add_note(traceback.format_exc())
                outcome = (False, error)
        send(_OUTCOME, (*outcome, [(str(each.message), each.category) for each in caught]))
        status = 0
    finally:
        os._exit(status)


def _receive(reader: int, deadline: float, tick: Callable[[], None]) -> tuple[bytes | None, bytes | None]:
    """The outcome, unless the time is up, and the last partial result.

    Each message carries its length, as other children may hold the pipe open.
    """
    received, partial = bytearray(), None
    with selectors.DefaultSelector() as selector:
        selector.register(reader, selectors.EVENT_READ)
        while (remaining := deadline - time.monotonic()) > 0:
            if selector.select(min(remaining, 0.1)):
                if not (chunk := os.read(reader, 1 << 20)):
                    return b"", partial
                received += chunk
            while len(received) >= (end := 9 + int.from_bytes(received[1:9])):
                if received[:1] == _OUTCOME:
                    return bytes(received[9:end]), partial
                partial = bytes(received[9:end])
                del received[:end]
            tick()
    return None, partial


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
