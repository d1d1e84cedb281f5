"""Building gillespy2's C++ SSA for a network, and keeping it in the user's cache folder.

g++ is called directly: gillespy2's own build does not optimise, cannot be interrupted cleanly,
and fails in a virtual environment that is not activated.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import platform
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata, util
from pathlib import Path

import filelock
import platformdirs

from ...base.errors import MachineError, warn
from ...base.files import has_locks
from ...model.network import Network
from .source import changes, dependencies, rate_functions, write_template

CACHE_BYTES = 100_000_000
_FLAGS = ["-std=c++14", "-O2", "-ffp-contract=off", "-w"]
_SHARED_SOURCES = [
    "model.cpp",
    "arg_parser.cpp",
    "ssa_cpp_solver/SSASolver.cpp",
    "ssa_cpp_solver/SSASimulation.cpp",
]
Poll = Callable[[], None]
_FAILED: set[str] = set()  # compilers, so that each is tried only once in a process


class _CompilerFailed(MachineError):
    pass


def run_process(
    command: list[str], poll: Poll, scratch: Path | None = None
) -> tuple[int, bytes, str]:
    """Run a command to its end. If ``poll`` raises, or on Ctrl-C, it dies with its children."""
    environment = {**os.environ, "STOCHEPI_PID": str(os.getpid())}  # for source.py's watch
    environment |= {"TMPDIR": str(scratch)} if scratch else {}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=pipe,
        stderr=pipe,
        env=environment,
        start_new_session=True,
    ) as process:
        try:
            while True:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=0.1)
                    return process.returncode, output, errors.decode(errors="replace")
                poll()
        finally:
            if process.poll() is None and hasattr(os, "killpg"):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()


@functools.cache
def _usable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        warn(
            f"The cache folder {folder} cannot be written ({error.strerror}), so solvers are "
            "built afresh in each process. Set STOCHEPI_CACHE_DIR to a folder of your own."
        )
        folder = Path(tempfile.mkdtemp(prefix="stochepi-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _cache() -> Path:
    root = os.environ.get("STOCHEPI_CACHE_DIR") or platformdirs.user_cache_dir("stochepi")
    return _usable(Path(root).expanduser().absolute() / "solvers")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


@functools.lru_cache(maxsize=64)
def _key(network: Network | None) -> str:
    parts: list[object] = [
        metadata.version("gillespy2"),
        platform.machine(),
        platform.libc_ver(),
        _FLAGS,
    ]
    if network:
        parts += [
            rate_functions(network),
            changes(network).tolist(),
            dependencies(network).tolist(),
        ]
    return _digest(repr(parts).encode())


def _cached(name: str) -> Path | None:
    """A file's name ends with a digest of its content, so a damaged one is known."""
    for path in _cache().glob(f"{name}-*"):
        with contextlib.suppress(OSError):
            if path.name.endswith(_digest(path.read_bytes())) and os.access(path, os.X_OK):
                with contextlib.suppress(OSError):
                    os.utime(path)
                return path
            path.unlink()
            warn(f"The cached solver {path} was damaged, and is being built again.")
    return None


@contextlib.contextmanager
def _locked(poll: Poll) -> Iterator[None]:
    _cache().mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(_cache() / ".lock")
    while not lock.is_locked and has_locks(_cache()):  # without, two may build the same solver
        poll()
        with contextlib.suppress(filelock.Timeout):
            lock.acquire(timeout=0.1)
    try:
        yield
    finally:
        lock.release()


def solver_name(compiled: bool) -> str:
    return "SSACSolver" if compiled else "NumPySSASolver"


def has_compiler() -> bool:
    """A Mac without its developer tools has a g++ that only fails, so it is put to work.

    That builds the part of the solver which every model shares, once for each compiler.
    """
    if not shutil.which("g++") or (name := _shared_name()) in _FAILED:
        return False
    try:
        _built(name, _build_shared, lambda: None)
    except _CompilerFailed:
        _FAILED.add(name)
        return False
    return True


def solver_for(network: Network, poll: Poll = lambda: None) -> Path:
    return _built(_key(network), functools.partial(_build, network), poll)


def _built(name: str, build: Callable[[Poll], Path], poll: Poll) -> Path:
    if found := _cached(name):
        return found
    if not shutil.which("g++"):
        raise MachineError(
            f"The runs were to be made by gillespy2's C++ solver, but {platform.node()} has no g++ "
            'that works. Install it there, or use engine="native", which needs none.'
        )
    try:
        with _locked(poll):
            _evict()
            return _cached(name) or build(poll)
    except OSError as error:
        raise MachineError(
            f"Could not build the gillespy2 solver in {_cache()}: {error.strerror}. Set "
            'STOCHEPI_CACHE_DIR to another folder, or use engine="native".'
        ) from error


def _shared_name() -> str:
    compiler = Path(shutil.which("g++") or "")
    return _digest(f"{_key(None)} {compiler} {compiler.stat().st_mtime_ns}".encode())


def _sources() -> Path:
    package = util.find_spec("gillespy2")
    return Path(package.origin if package and package.origin else "").parent / "solvers/cpp/c_base"


def _build_shared(poll: Poll) -> Path:
    with tempfile.TemporaryDirectory(prefix=".build-", dir=_cache()) as scratch:
        source = Path(scratch) / "shared.cpp"
        source.write_text("".join(f'#include "{name}"\n' for name in _SHARED_SOURCES))
        inputs = [f"-I{_sources() / 'template'}", "-c", source]
        return _compile(_shared_name(), inputs, Path(scratch), poll)


def _build(network: Network, poll: Poll) -> Path:
    shared = _cached(_shared_name()) or _build_shared(poll)
    with tempfile.TemporaryDirectory(prefix=".build-", dir=_cache()) as scratch:
        template = write_template(network, Path(scratch))
        inputs = [f"-I{template}", template / "template.cpp", shared]
        return _compile(_key(network), inputs, Path(scratch), poll)


def _compile(name: str, inputs: Sequence[object], scratch: Path, poll: Poll) -> Path:
    """The product moves into the cache only once it is whole."""
    output = scratch / "output.exe"
    command = ["g++", *_FLAGS, f"-I{_sources()}", *map(str, inputs), "-o", str(output)]
    try:
        status, _, errors = run_process(command, poll, scratch)
    except OSError as error:
        status, errors = 1, str(error)
    if status or not output.exists():
        raise _CompilerFailed(
            'g++ could not build the gillespy2 solver; engine="native" needs no compiler. It '
            f"said:\n{errors[-800:]}"
        )
    output.chmod(0o755)
    return output.replace(_cache() / f"{name}-{_digest(output.read_bytes())}")


def _evict() -> None:
    """Drop the solvers that were used longest ago, and what killed builds left. Needs the lock."""
    for folder in _cache().glob(".build-*"):
        shutil.rmtree(folder, ignore_errors=True)
    files = sorted(
        ((path.stat(), path) for path in _cache().glob("[!.]*")), key=lambda f: -f[0].st_mtime
    )
    used = 0
    for status, path in files:
        used += status.st_size
        if used > CACHE_BYTES and time.time() - status.st_mtime > 60:  # a fresh one may be in use
            path.unlink()
