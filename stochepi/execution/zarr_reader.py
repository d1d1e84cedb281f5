"""Reading a Zarr folder without Zarr's habit of filling in whatever is missing."""

import json
import math
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore

from ..base.errors import StochepiError

_CODECS = {"blosc", "zstd", "zlib", "vlen-utf8"}


class CheckedFolder(LocalStore):
    def __init__(self, path: Path, complete: bool) -> None:
        super().__init__(path, read_only=True)
        self._complete = complete
        self._stamp = self._written()
        for name, entry in json.loads((path / ".zmetadata").read_text())["metadata"].items():
            if name.endswith(".zarray"):
                self._check((path / name).parent, entry)

    def _written(self) -> int | None:
        index = self.root / ".zmetadata"
        return index.stat().st_mtime_ns if index.exists() else None

    def _check(self, array: Path, entry: dict[str, Any]) -> None:
        # Zarr builds whatever codec a folder names, and one of them unpickles.
        for codec in [entry["compressor"], *(entry["filters"] or ())]:
            if codec and codec["id"] not in _CODECS:
                raise StochepiError(
                    f"{self.root} uses the codec {codec['id']}, which stochepi never writes, so "
                    "it was not opened."
                )
        chunks = math.prod(
            -(-n // max(k, 1)) for n, k in zip(entry["shape"], entry["chunks"], strict=True)
        )
        if self._complete and sum(1 for _ in array.glob("[0-9]*")) < chunks:
            raise StochepiError(
                f"{self.root} is damaged: part of {array.name} is missing. Restore it from a "
                "copy, or delete it and run it again."
            )

    async def get(self, *arguments: Any, **options: Any) -> Any:
        if self._written() != self._stamp:
            raise StochepiError(
                f"{self.root} has been moved or replaced since it was opened, and is read lazily. "
                "Open it again, or call .load() before changing it."
            )
        return await super().get(*arguments, **options)
