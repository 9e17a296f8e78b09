"""Starts a process as a fork of a server that has made its imports, which saves most of a second.

The fork is a real process, with the caller's environment, folder and streams. It can be killed,
and gives its exit code. The first caller starts the server, which ends when that caller does.
Linux only.
"""

import atexit
import gc
import importlib
import os
import pickle
import pkgutil
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

_ADDRESS = "TESTS_FORK_SERVER"
_PRELOADED = [
    "workstation.api",
    "workstation.cli.main",
    "workstation.cli.printing",
    "workstation.live.record",
    "workstation.simulation.animal",
    "openpyxl",
    "scipy.interpolate",
    "scipy.io",
    "xlsxwriter",
]
_PRELOADED_PACKAGES = ["workstation.batch", "workstation.hosting", "workstation_plugins"]


def start_server():
    """Start one for this process and all below it, unless one above it has. Does not wait."""
    if sys.platform != "linux" or _ADDRESS in os.environ:
        return
    address = f"{tempfile.mkdtemp()}/forks"
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(128)
        os.environ[_ADDRESS] = address
        server = subprocess.Popen(
            [sys.executable, "-P", __file__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
    atexit.register(server.communicate)


def use_for_children():
    """Have the product's own child processes forked from now on."""
    if sys.platform == "linux":
        start_server()
        importlib.import_module("workstation.runtime.worker").subprocess = _warm_children()


def _warm_children():
    """What stands for `subprocess` in the product's `worker` module."""
    return SimpleNamespace(**vars(subprocess) | {"Popen": Forked})


class Forked:
    """As much of `Popen` as is needed for `python -P -c CODE` and `python -P -m MODULE ...`."""

    def __init__(
        self, command, *, stdin=None, stdout=None, stderr=None, env=None, cwd=None, creationflags=0
    ):
        assert command[:2] == [sys.executable, "-P"] and command[2] in ("-c", "-m"), command
        start_server()
        self.args, self.returncode, self._waiting = command, None, threading.Lock()
        streams = [_stream(number, x) for number, x in enumerate((stdin, stdout, stderr))]
        (self.stdin, self.stdout, self.stderr), theirs = zip(*streams, strict=True)
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(os.environ[_ADDRESS])
            socket.send_fds(link, [b"."], theirs)
            env = dict(os.environ if env is None else env)
            link.sendall(pickle.dumps((command[2:], env, os.path.realpath(cwd or "."))))
            self._answers = link.makefile("rb", buffering=0)
        for descriptor in theirs:
            os.close(descriptor)
        self.pid = int(self._answers.readline())

    def wait(self, timeout=None):
        with self._waiting:
            if self.returncode is None:
                if not select.select([self._answers], [], [], timeout)[0]:
                    raise subprocess.TimeoutExpired(self.args, timeout)
                with self._answers:
                    self.returncode = int(self._answers.readline())
        return self.returncode

    def kill(self):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)


def _stream(number, given):
    """This process's end, if it is a pipe, and a new descriptor for the child's."""
    if given == subprocess.PIPE:
        read, write = os.pipe()
        return (os.fdopen(read, "rb"), write) if number else (os.fdopen(write, "wb"), read)
    if given == subprocess.DEVNULL:
        return None, os.open(os.devnull, os.O_RDWR)
    return None, os.dup(number if given is None else given.fileno())


def run_warm(command, timeout_s, **options):
    """Like `subprocess.run`, with its output captured as text."""
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        child = Forked(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, **options)
        try:
            code = child.wait(timeout_s)
        finally:
            child.kill()
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(command, code, stdout.read(), stderr.read())


def _preload():
    names = list(_PRELOADED)
    for name in _PRELOADED_PACKAGES:
        folders = importlib.import_module(name).__path__
        names += [module.name for module in pkgutil.walk_packages(folders, f"{name}.")]
    for name in names:
        importlib.import_module(name)
    use_for_children()
    os.nice = lambda _: 0  # or other tests starve an analysis, while its window draws and waits
    collect_less_garbage()


def collect_less_garbage():
    """Or each full collection walks all that has been imported, and in a fork copies every page."""
    gc.freeze()
    gc.set_threshold(20_000)


def _serve(listener):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        _preload()
        while listener in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as link:
                if not os.fork():
                    try:
                        listener.close()
                        _watch_a_fork(link)
                    finally:
                        os._exit(0)
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
    finally:
        shutil.rmtree(Path(listener.getsockname()).parent)


def _watch_a_fork(link):
    """Answers with the fork's id, and then with its exit code."""
    descriptors = socket.recv_fds(link, 1, 3)[1]
    with link.makefile("rb") as file:
        order = pickle.load(file)
    if not (pid := os.fork()):
        link.close()
        for number, descriptor in enumerate(descriptors):
            os.dup2(descriptor, number)
            os.close(descriptor)
        os._exit(_run(*order))
    for descriptor in descriptors:
        os.close(descriptor)
    link.sendall(b"%d\n" % pid)
    link.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _run(arguments, environment, folder):
    """Do as the interpreter would from its start to its end, and return the exit code."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    flag, what, *sys.argv[1:] = arguments
    code = 0
    try:
        if flag == "-m":
            runpy.run_module(what, run_name="__main__", alter_sys=True)
        else:
            exec(what, {"__name__": "__main__"})
    except SystemExit as ending:
        code = ending.code or 0
        if not isinstance(code, int):
            print(code, file=sys.stderr)
            code = 1
    except BaseException:
        traceback.print_exc()
        code = 1
    threading._shutdown()
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    return code


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
