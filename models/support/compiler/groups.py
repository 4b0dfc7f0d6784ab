"""The groups of kernels. When a kernel is first missed, its whole group is compiled, so a user seldom waits."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from enum import Enum

_COMPILER = "wattwait.harness.compiling"
"""This program compiles a group. It lies above this layer, since it must run the solvers to call their kernels."""
_LAUNCH = f"import sys; sys.path[:] = sys.argv[3:]; from {_COMPILER} import main; main(sys.argv[1], sys.argv[2])"
"""This code starts it. Its arguments are the group's name, "full" or "sparse", and then the entries of `sys.path`."""


class Group(Enum):
    """Kernels that are compiled together. The value names them in the message that a waiting user sees."""

    LOCAL = "the local solvers"
    """These kernels solve a problem or prove a bound without branching."""
    SEARCHES = "the searches"
    SCHEDULES = "the searches on levels"
    EPISODES = "the episodes"


def compile_in_another_process(group: Group, *, is_sparse: bool) -> None:
    """Put a group's kernels into the cache. A failure is ignored, since the caller then compiles what it needs."""
    rows = "sparse" if is_sparse else "full"
    import_path = map(os.path.abspath, sys.path)
    command = [sys.executable, "-c", _LAUNCH, group.name, rows, *import_path]
    nothing = subprocess.DEVNULL
    with (
        suppress(OSError),
        subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing, process_group=0) as compiler,
    ):
        try:
            compiler.wait()
        except BaseException:
            # At Ctrl-C, the workers of its pool must end too.
            with suppress(OSError):
                os.killpg(compiler.pid, signal.SIGKILL)
            raise
