"""Faults, made to happen at a known moment."""

import os
import signal
import sys
from contextlib import contextmanager

import pytest

import quakecast

_CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link"}


@contextmanager
def watching(owner, name, fail_after=None, error=KeyboardInterrupt):
    """Records the arguments of each call, and fails once there have been `fail_after`."""
    calls, original = [], getattr(owner, name)

    def watched(*arguments, **keywords):
        if len(calls) == fail_after:
            raise error
        calls.append(arguments)
        return original(*arguments, **keywords)

    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(owner, name, watched)
        yield calls


def killed_at(moment, command, arguments, options):
    """In a process of its own: SIGKILL, just before its so-manieth change to the file system."""
    changes = iter(range(moment))

    def count(event, details):
        if event in _CHANGES and next(changes, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)
    getattr(quakecast, command)(*arguments, **options)
