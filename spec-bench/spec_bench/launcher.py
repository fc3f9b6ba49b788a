"""Runs one command under caps: launcher.py REPORT SECONDS BYTES COMMAND...

Linux starts a child's peak memory at its parent's, so measured commands are started from this
small process and not from the harness. It writes "CAP STATUS WALL CPU KILOBYTES" to REPORT.
"""

import ctypes
import os
import signal
import sys
import time

POLL_SECONDS = 0.1
PR_SET_CHILD_SUBREAPER = 36


def resident_bytes(group: int) -> list[int]:
    """Of each process in the group."""
    found = []
    for process in map(int, filter(str.isdigit, os.listdir("/proc"))):
        try:
            if os.getpgid(process) == group:
                with open(f"/proc/{process}/statm") as statm:
                    found.append(int(statm.read().split()[1]) * os.sysconf("SC_PAGE_SIZE"))
        except OSError:
            continue  # It ended meanwhile.
    return found


def launch(seconds: float, memory: int, command: list[str]) -> str:
    # Orphans become our children, so a worker that its parent never waits for is still counted.
    if ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        raise OSError("cannot adopt the command's orphans")
    cap = "none"
    start = time.perf_counter()
    child = os.posix_spawnp(command[0], command, os.environ, setpgroup=0)

    def kill(*_: object) -> None:
        if resident_bytes(child):
            os.killpg(child, signal.SIGKILL)

    def enforce(*_: object) -> None:
        nonlocal cap
        resident = sum(resident_bytes(child))
        if cap == "none" and (resident > memory or time.perf_counter() - start > seconds):
            cap = "memory" if resident > memory else "timeout"
            kill()

    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, kill)
    signal.signal(signal.SIGALRM, enforce)
    signal.setitimer(signal.ITIMER_REAL, POLL_SECONDS, POLL_SECONDS)
    exit_code, cpu, kilobytes = 0, 0.0, 0
    while True:
        try:
            ended, status, usage = os.wait4(-1, 0)
        except ChildProcessError:
            break
        cpu += usage.ru_utime + usage.ru_stime
        kilobytes = max(kilobytes, usage.ru_maxrss)
        if ended == child:
            exit_code = os.waitstatus_to_exitcode(status)
    wall = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return f"{cap} {exit_code} {wall} {cpu} {kilobytes}"


if __name__ == "__main__":
    outcome = launch(float(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])
    with open(sys.argv[1], "w") as report:
        report.write(outcome)
