"""`python doomed.py KIND N ARGS...` runs the command, and sends itself SIGKILL at the Nth moment of that kind.

A `write` moment leaves half a file, a `move` moment comes just before a file is moved into place or a checkpoint is
removed, and a `line` moment is any line of the code that plays and stores a run.
"""

import itertools
import os
import signal
import sys

from simtorch.cli.main import main
from simtorch.game import scheduler

kind, moment, *arguments = sys.argv[1:]
moments, sync = itertools.count(1), os.fsync
WATCHED = tuple(
    os.path.join("simtorch", *name.split("/")) for name in ("storage/", "api/resume.py", "reports/dashboard.py")
)


def tick(first=lambda: None):
    if next(moments) == int(moment):
        first()
        os.kill(os.getpid(), signal.SIGKILL)


def cut_short(descriptor):
    tick(lambda: os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2))
    sync(descriptor)


def on_audit(event, details):
    if event in ("os.rename", "shutil.rmtree") and not os.path.isabs(details[0]):
        tick()


def on_line(frame, event, _):
    if any(name in frame.f_code.co_filename for name in (*WATCHED, scheduler.__file__)):
        tick()
        return on_line
    return None


scheduler.STEP_SECONDS = 1e9  # Steps then grow alike on any machine, so a moment is the same each time.
if kind == "write":
    os.fsync = cut_short
elif kind == "move":
    sys.addaudithook(on_audit)
else:
    sys.settrace(on_line)
code = main(arguments)
sys.settrace(None)
print("moments", next(moments) - 1)
sys.exit(code)
