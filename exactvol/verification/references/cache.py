"""References by name, kept with the polytope and, if a folder is given, in one file. docs/formats.md describes it."""

import hashlib
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exactvol.errors import InputError, located, quoted
from exactvol.formats.tables.numpy_files import read_npz
from exactvol.geometry.region import Region
from exactvol.runtime import limits
from exactvol.runtime.files import make_folder, read_bytes, writing

FORMAT, VERSION, FILE = "exactvol-references", 1, "references.npz"
Arrays: TypeAlias = Mapping[str, NDArray[Any]]
_HEAD = ("format", "version", "polytope", "checksum")


def _checksum(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name} {arrays[name].dtype.str} {arrays[name].shape}".encode())
        digest.update(arrays[name].tobytes())
    return digest.hexdigest()


class Cache:
    def __init__(self, region: Region, folder: str | os.PathLike[str] | None) -> None:
        self._kept: dict[str, Arrays] = region.bounded_parametrisation().cached("references", dict)
        self._path = None if folder is None else make_folder(folder, "cache") / FILE
        self._polytope = region.fingerprint() if self._path else ""
        self._saved = self._read()
        # The file's entries belong together, so they replace what has been worked out here.
        if self._saved:
            self._kept = dict(self._saved)

    def __contains__(self, name: str) -> bool:
        return name in self._kept

    def get(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """Return the arrays of one reference. There are none if it was found to be out of reach."""
        if name not in self._kept:
            self._kept[name] = compute()
        if self._path and name not in self._saved:
            self._saved[name] = self._kept[name]
            self._write()
        return self._kept[name]

    def _write(self) -> None:
        assert self._path
        arrays = {f"{name}.{key}": value for name, own in self._saved.items() for key, value in own.items()}
        arrays["entries"] = np.array(list(self._saved))
        head = dict(zip(_HEAD, (FORMAT, VERSION, self._polytope, _checksum(arrays)), strict=True))
        with writing(self._path) as file:
            np.savez(file, **head, **arrays)  # type: ignore[arg-type]

    def _read(self) -> dict[str, Arrays]:
        if not self._path or not self._path.exists():
            return {}
        damaged = InputError("it is damaged; delete it, and the references will be worked out again")
        with located(str(self._path)):
            data = read_bytes(self._path, limits.SAMPLE_BYTES)
            try:
                arrays = read_npz(data)
            except InputError:
                raise damaged from None
            kind, version, polytope, checksum = (str(arrays.pop(key, "")) for key in _HEAD)
            if kind != FORMAT:
                raise InputError("this is no cache of the verifier's references; use a new folder")
            if version != str(VERSION):
                raise InputError(
                    f"its format version is {quoted(version)}, and this exactvol reads {VERSION}; upgrade exactvol"
                )
            if polytope != self._polytope:
                raise InputError("this cache belongs to another polytope; use a new folder")
            if checksum != _checksum(arrays) or "entries" not in arrays:
                raise damaged
        return {
            name: {
                key.removeprefix(f"{name}."): value
                for key, value in arrays.items()
                if key.startswith(f"{name}.")
            }
            for name in map(str, arrays["entries"].ravel())
        }
