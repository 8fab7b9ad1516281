"""Runs a command that is killed, or finds the disk full, at its n-th change to the workspace.

Usage: python failing.py kill|full N WORKSPACE COMMAND...    With N = 0 it counts the changes.
"""

import errno
import os
import sqlite3
import sys
from itertools import count

import psutil

from asphalt_batch import Workspace
from asphalt_batch.cli import execute

fault, last, folder, *command = sys.argv[1:]
changes = count(1)


def change():
    number = next(changes)
    if fault == "kill" and number == int(last):
        psutil.Process().kill()
    if fault == "full" and 0 < int(last) <= number:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def on_event(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    moves = event in ("os.rename", "os.remove") and fault == "kill"
    if (writes or moves) and str(arguments[0]).startswith(folder):
        change()


def connect(*arguments, plain=sqlite3.connect, **options):
    connection = plain(*arguments, **options)
    if fault == "kill":
        connection.set_trace_callback(lambda statement: statement == "COMMIT" and change())
    return connection


sqlite3.connect = connect
sys.addaudithook(on_event)
if command == ["add-facilities"]:  # only the launchers' questions lead to this
    Workspace(folder).add_facilities()
    status = 0
else:
    status = execute([*command, "-w", folder])
print(next(changes) - 1)
sys.exit(status)
