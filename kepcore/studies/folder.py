"""A study's folder, and the sealed, versioned files in it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from kepcore.formats.import_log import at
from kepcore.formats.json_text import load_json
from kepcore.formats.records import check_version
from kepcore.formats.source import Source
from kepcore.formats.writing import save
from kepcore.model import InputError
from kepcore.model.words import listing
from kepcore.studies.tasks import Result

VERSION = 1
SETTINGS, RESULTS, REPORT, FIGURES = "study.json", "results.json", "report.html", "figures"


def digest(value: object) -> str:
    """SHA-256 of a JSON value, whatever its layout and the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def seal(kind: str, content: Mapping[str, Any]) -> bytes:
    """A file of this kind, with a checksum that shows any later damage or edit."""
    document = {"format": VERSION, "kind": kind, "sha256": digest(content), "content": content}
    return json.dumps(document, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def unseal(kind: str, source: Source) -> Any:
    """The content of a file that :func:`seal` made."""
    with at(source.name):
        document = load_json(source)
        if not isinstance(document, dict) or document.get("kind") != kind:
            raise InputError(f"It does not hold {kind}. Use a file that `kepcore study` saved.")
        check_version(document.get("format"), VERSION)
        if digest(document.get("content")) != document.get("sha256"):
            raise InputError("It has changed since it was saved. Use the original, or run again.")
        return document["content"]


@dataclass(frozen=True)
class Folder:
    """Where a study keeps its settings and the result of each task."""

    path: Path
    settings: Mapping[str, Any]

    @classmethod
    def open(cls, path: Path, settings: Mapping[str, Any]) -> Self:
        """Make the folder, or check that the one which is there holds this same study."""
        folder = cls(path, settings)
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Name a folder for the study.")
        if (path / SETTINGS).exists():
            folder._check_settings()
        else:
            folder._check_nothing_in_the_way()
            path.mkdir(parents=True, exist_ok=True)
            save(path / SETTINGS, seal("a study's settings", settings))
        (path / "tasks").mkdir(exist_ok=True)
        return folder

    def load(self, keys: Iterable[str]) -> dict[str, Result]:
        """The saved results. A damaged file counts as absent, so its task runs again."""
        results = {}
        for key in keys:
            with suppress(InputError):
                saved = unseal("a task's result", Source.open(self._file(key)))
                if (saved["study"], saved["task"]) == (digest(self.settings), key):
                    results[key] = saved["result"]
        return results

    def save(self, key: str, result: Result) -> None:
        content = {"study": digest(self.settings), "task": key, "result": result}
        save(self._file(key), seal("a task's result", content))

    def _file(self, key: str) -> Path:
        return self.path / "tasks" / f"{key}.json"

    def _check_settings(self) -> None:
        with at(str(self.path)):
            saved = unseal("a study's settings", Source.open(self.path / SETTINGS))
            changed = [
                f"other {'pools' if name == 'inputs' else name}"
                if isinstance(saved.get(name), list | dict) or isinstance(wanted, list | dict)
                else f"{name} {saved.get(name)}, not {wanted}"
                for name, wanted in self.settings.items()
                if saved.get(name) != wanted
            ]
            if changed:
                raise InputError(
                    f"It holds a study with other settings ({'; '.join(changed)}). "
                    "Repeat its settings to resume it, or choose another folder."
                )

    def _check_nothing_in_the_way(self) -> None:
        patterns = ("tasks", RESULTS, REPORT, FIGURES, f"{self.settings['name']}-*.csv")
        if taken := [file.name for pattern in patterns for file in self.path.glob(pattern)]:
            raise InputError(
                f"{self.path} has no {SETTINGS}, yet holds {listing(taken)}, which the study "
                "would overwrite. Choose another folder."
            )
