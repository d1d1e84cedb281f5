"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import glob
import importlib
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from .errors import MachineError, ModelError, StochepiError

PathLike = str | os.PathLike[str]
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook, document or archive. Save it as CSV or plain text",
    b"\x89HDF": "a NetCDF file. Open a saved result with se.open, or stochepi show",
}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: PathLike, limit: int) -> str:
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.{similar_file(path)}") from None
    if len(data) > limit:
        raise ModelError(
            f"{path} is larger than the limit of {limit:,} bytes for a file of its kind."
        )
    for mark, what in _NOT_TEXT.items():
        if data.startswith(mark):
            raise ModelError(f"{path} is {what}.")
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        with contextlib.suppress(UnicodeError):
            if "\0" not in (text := data.decode(encoding)):
                return text
    raise ModelError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def similar_file(path: PathLike) -> str:
    """A hint, since editors add endings of their own."""
    longer = sorted(glob.glob(glob.escape(os.fspath(path)) + ".*"))
    return f" Did you mean {longer[0]}?" if longer else ""


def refuse_url(path: PathLike) -> None:
    if re.match(r"[A-Za-z][\w+.-]+://", os.fspath(path)):
        raise StochepiError(
            f"{path} is a URL, and stochepi reads and writes only local paths. Use a local or "
            "mounted folder, and copy it from there."
        )


def ignores_case(folder: Path) -> bool:
    with tempfile.NamedTemporaryFile(prefix=".stochepi-", dir=folder) as probe:
        return (folder / Path(probe.name).name.upper()).exists()


def has_locks(folder: Path) -> bool:
    """Nobody else can hold the lock on a new file, so any failure is the disk's."""
    import filelock

    with (
        reporting_failure(folder),
        tempfile.TemporaryDirectory(".lock", ".stochepi-", folder) as own,
    ):
        try:
            with filelock.FileLock(Path(own) / "probe", timeout=0):
                return True
        except (OSError, NotImplementedError):
            return False


def writable(path: PathLike) -> Path:
    """The path, once it is known that something can be written there."""
    if not isinstance(path, str | os.PathLike):
        raise StochepiError(
            f"Expected a path, not a {type(path).__name__}. Check the order of the arguments."
        )
    refuse_url(path)
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise StochepiError(
            f"Cannot write {path}: the folder {target.parent} does not exist. Create it first."
        )
    if not os.access(target.parent, os.W_OK):
        raise StochepiError(
            f"Cannot write {path}: the folder {target.parent} is read-only. Choose another."
        )
    if target.is_dir() and target.suffix.lower() != ".zarr":
        raise StochepiError(f"Cannot write {path}: it is a folder. Give a file name.")
    return target


@contextlib.contextmanager
def reporting_failure(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise MachineError(
            f"Could not write {path}: {reason}. What was there before is intact; free some space "
            "or choose another place."
        ) from error


@contextlib.contextmanager
def _heeding_ctrl_c() -> Iterator[None]:
    """It is raised at the end if a library has swallowed it, as h5py's clean-up does."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    was_pressed = False

    def note(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if was_pressed:
            raise KeyboardInterrupt from None


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that takes the place of ``path`` only if the block succeeds."""
    target = writable(path).resolve()
    with reporting_failure(path):
        folder = Path(tempfile.mkdtemp(prefix=".stochepi-", dir=target.parent))
        try:
            scratch = folder / target.name
            old = folder / f"{target.name}.old"
            with _heeding_ctrl_c():
                yield scratch
            if target.is_dir():  # a folder cannot be swapped in one step
                target.rename(old)
            try:
                scratch.replace(target)
            except BaseException:
                if old.exists():
                    old.rename(target)
                raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise StochepiError(
            f"{purpose} needs {module}, which is not installed. Install stochepi with its "
            f"'{extra}' extra: pip install \".[{extra}]\" in a clone."
        ) from None
