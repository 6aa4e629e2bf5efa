"""Runs the command line as a user does."""

import os
import subprocess
import sys

from click.testing import CliRunner

from rtue_daemon.cli import main

RTUE = [sys.executable, "-m", "rtue_daemon"]


def rtue(*arguments, status=0, stdin=None, env=None):
    """Runs `rtue` in this process, and requires its exit status. The result has `stdout` and `stderr`."""
    result = CliRunner().invoke(
        main, list(map(str, arguments)), input=stdin, env=env, prog_name="rtue", catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    return result


def refusal(*arguments, **options):
    """Requires status 2, and returns the message."""
    return rtue(*arguments, status=2, **options).stderr.rpartition("Error: ")[2].strip()


def rtue_process(*arguments, status=0, stdin=None, env=None, timeout=300):
    """Like `rtue`, in a process of its own: for signals, pipes and memory."""
    result = subprocess.run(
        [*RTUE, *map(str, arguments)],
        input=stdin,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert result.returncode == status, result.stderr
    return result
