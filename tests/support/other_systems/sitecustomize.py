"""Takes from a Linux process what Windows or macOS lacks, as $IMITATED_SYSTEM asks.

Python loads it at start if this folder is on PYTHONPATH. It shows that Batchline needs none of
these things. It cannot show that the other system's own libraries behave.
"""

import errno
import os
import select
import signal
import socket
import sys
import time
import warnings
import zoneinfo

import platformdirs  # noqa: F401  It has a branch for each system, and here must load Linux's.

from batchline import platforms

ONLY_LINUX = {
    os: "sched_getaffinity sched_setaffinity pipe2 memfd_create pidfd_open fdatasync",
    select: "epoll",
}
ONLY_POSIX = {
    os: "fork forkpty posix_spawn killpg setsid setpgid nice getuid geteuid getgid chown "
    "fchmod mkfifo getloadavg sysconf statvfs wait3 wait4 O_NONBLOCK O_NOFOLLOW O_DIRECTORY",
    signal: "SIGHUP SIGKILL SIGPIPE SIGALRM SIGCHLD SIGQUIT SIGUSR1 SIGUSR2 SIGWINCH alarm pause "
    "setitimer pthread_kill pthread_sigmask",
    select: "poll",
    socket: "SO_REUSEPORT",
    time: "clock_gettime tzset",
}
POSIX_MODULES = "fcntl grp pty pwd readline resource syslog termios tty"
CLOCK_STEP = 1 / 64  # of Windows' clocks, in seconds


def take_away(names_by_module):
    for module, names in names_by_module.items():
        for name in names.split():
            vars(module).pop(name, None)


def coarsen(name):
    precise = getattr(time, name)
    setattr(time, name, lambda: precise() // CLOCK_STEP * CLOCK_STEP)


def refuse_open_files(event, arguments):
    """A file counts as open in Excel while Excel's mark lies beside it."""
    if event == "os.rename":
        path = arguments[1]
    elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        path = arguments[0]
    else:
        return
    if not isinstance(path, int):
        folder, name = os.path.split(os.fsdecode(path))
        if os.path.lexists(f"{folder or '.'}/~${name}"):
            raise PermissionError(errno.EACCES, "Access is denied")


def imitate_windows():
    platforms.WINDOWS = True
    take_away(ONLY_POSIX)
    sys.modules.update(dict.fromkeys(POSIX_MODULES.split()))
    zoneinfo.reset_tzpath([])
    for clock in ("monotonic", "time", "process_time", "thread_time"):
        coarsen(clock)
    sys.addaudithook(refuse_open_files)
    # Text that is opened without an encoding would be read in the local code page.
    warnings.filterwarnings("error", category=EncodingWarning, module="batchline")


take_away(ONLY_LINUX)
if os.environ["IMITATED_SYSTEM"] == "windows":
    imitate_windows()
else:
    platforms.MACOS = True
