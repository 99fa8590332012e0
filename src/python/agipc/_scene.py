"""Hands dictionaries and scene files to the C++ reader, which has all the rules."""

import json
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from . import _core
from ._core import InputError, Mesh
from ._foreign import is_foreign, read_by_trimesh

PathLike = str | os.PathLike[str]
Meshes = dict[str, list[Mesh]]


class Note(UserWarning):
    """Something in the input was repaired or left unused."""


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, Note, stacklevel=3)


def to_json(value: object, key: str = "", meshes: Meshes | None = None) -> str:
    """Mesh objects go to `meshes`, by their dotted key, and leave an empty file name."""

    def plain(item: Any, where: str, depth: int) -> object:
        if depth > 64:
            raise InputError(f"{key or 'the scene'} is nested more than 64 deep")
        if hasattr(item, "tolist"):
            item = item.tolist()
        name = where.rstrip(".0123456789").rpartition(".")[2]
        is_file = isinstance(item, str | os.PathLike) and name in ("mesh", "surface")
        if meshes is not None and is_file and is_foreign(item):
            item = read_by_trimesh(Path(item))
        found = [item] if isinstance(item, Mesh) else item
        # A list of surfaces is not one value, as the files of a sequence are.
        is_list = isinstance(found, list | tuple) and not (found is item and name == "surface")
        if meshes is not None and is_list and found and all(isinstance(m, Mesh) for m in found):
            meshes[where] = list(found)
            return ""
        prefix = f"{where}." if where else ""
        if isinstance(item, Mapping):
            return {str(k): plain(v, f"{prefix}{k}", depth + 1) for k, v in item.items()}
        if isinstance(item, list | tuple | range):
            return [plain(v, f"{prefix}{i}", depth + 1) for i, v in enumerate(item)]
        if isinstance(item, float) and not math.isfinite(item):
            return "NaN" if math.isnan(item) else math.copysign(1e308, item)
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        if item is None or isinstance(item, str | int | float):
            return item
        raise InputError(f"{where or 'the scene'} cannot be of the type {type(item).__name__}")

    return json.dumps(plain(value, key, 0))


class Scene:
    """A scene file, or a dictionary of its keys in which a `Mesh` may stand for any mesh file.

    `overrides` are as the command's `--set`: `{"bodies.0.material.young": 1e7}`. A scene holds its
    meshes, so it pickles whole, and no longer needs their files.
    """

    def __init__(
        self,
        source: "Scene | Mapping[str, Any] | PathLike",
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        self._meshes: Meshes = {}
        self._overrides: list[str] = []
        self._path: Path | None = None
        self._folder = Path.cwd()
        self.notes: list[str] = []
        if isinstance(source, Scene):
            self.__dict__.update(source.__getstate__())
        elif isinstance(source, str | os.PathLike):
            self._path = Path(source)
            self._text = _core.read_scene_text(self._path)
            self._folder = self._path.absolute().parent
        else:
            self._text = to_json(source, "", self._meshes).encode()
        for key, value in (overrides or {}).items():
            kept = self._meshes.items()
            self._meshes = {k: m for k, m in kept if not f"{k}.".startswith(f"{key}.")}
            self._overrides = [*self._overrides, f"{key}={to_json(value, key, self._meshes)}"]
        self._parse()
        self._meshes = self._parsed.meshes
        new = [note for note in self._parsed.notes if note not in self.notes]
        self.notes = self.notes + new
        warn(new)

    def _parse(self) -> None:
        try:
            self._parsed = _core.ParsedScene(
                self._text, self._folder, self._overrides, self._meshes
            )
        except InputError as error:
            raise self._located(error) from None

    def _located(self, error: InputError) -> InputError:
        return InputError(f"{self._path}: {error}") if self._path else error

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_parsed"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._parse()
