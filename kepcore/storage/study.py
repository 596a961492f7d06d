"""A study's files. Each is sealed with a checksum that shows any later damage or edit."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from kepcore.model.errors import InputError, at
from kepcore.model.words import listing
from kepcore.runtime.files import save
from kepcore.storage.policy import scoring_from_json, scoring_to_json
from kepcore.storage.record import Count, Number, Record, SavedFile
from kepcore.storage.source import Source, load_json

SETTINGS = "study.json"
RESULTS = "results.json"
REPORT = "report.html"
FIGURES = "figures"
Settings: TypeAlias = Mapping[str, Any]  # the fields of a study
_UNSTATED = {"solver": "scip", "algorithms": []}  # what a file that leaves them out means


class SavedStudy(Record):
    """Each of ``inputs`` is a user's pool: name, pairs, altruists, caveats and checksum."""

    name: str
    classes: list[str]
    model: str
    pools: Count
    pairs: Count
    altruists: Count
    runs: Count
    batches: Count
    orderings: Count
    seed: int
    solver: Literal["highs", "scip"] = "scip"
    algorithms: list[str] = []
    points: dict[str, Any] | None = None
    inputs: list[tuple[str, Count, Count, list[str], str]]


class SavedTask(Record):
    """``study`` is the checksum of the settings that the task ran under."""

    study: str
    task: str
    result: dict[str, Any]
    seconds: Number | None = None


class SavedResults(Record):
    study: SavedStudy
    results: dict[str, dict[str, Any]]
    failures: dict[str, str]


_CONTENTS: dict[str, type[Record]] = {
    "a study's settings": SavedStudy,
    "a task's result": SavedTask,
    "a study's results": SavedResults,
}


class SealedFile(SavedFile):
    SIGNATURE = "kind"
    OTHER_FILE = "It does not hold a study's results. Use a file that `kepcore study` saved."

    format: int
    kind: str
    sha256: str
    content: dict[str, Any]


def digest(value: object) -> str:
    """SHA-256 of a JSON value, whatever its layout and the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


class SavedEnding(NamedTuple):
    """A task's result, with the seconds that it took if those were saved."""

    result: dict[str, Any]
    seconds: float | None


@dataclass(frozen=True)
class StudyFolder:
    """Where a study keeps its settings and the result of each task, so that it can be resumed."""

    path: Path
    checksum: str  # of the settings as they were saved, which each task's file repeats

    @classmethod
    def open(cls, path: Path, settings: Settings) -> Self:
        """Make the folder, or check that the one which is there holds this same study."""
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Name a folder for the study.")
        if not (path / SETTINGS).exists():
            _check_nothing_in_the_way(path, settings["name"])
            path.mkdir(parents=True, exist_ok=True)
            save(path / SETTINGS, _seal("a study's settings", _settings_to_json(settings)))
        with at(str(path)):
            saved = _unseal("a study's settings", Source.open(path / SETTINGS))
            _check_same(
                _settings_from_json(saved), _settings_from_json(_settings_to_json(settings))
            )
        (path / "tasks").mkdir(exist_ok=True)
        return cls(path, digest(saved))

    def load(self, keys: Iterable[str]) -> dict[str, SavedEnding]:
        """The saved results. A damaged file counts as absent, so its task runs again."""
        endings = {}
        for key in keys:
            with suppress(InputError):
                saved = _unseal("a task's result", Source.open(self._file(key)))
                if (saved["study"], saved["task"]) == (self.checksum, key):
                    endings[key] = SavedEnding(saved["result"], saved.get("seconds"))
        return endings

    def save(self, key: str, result: dict[str, Any], seconds: float | None) -> None:
        content = {"study": self.checksum, "task": key, "result": result, "seconds": seconds}
        save(self._file(key), _seal("a task's result", content))

    def _file(self, key: str) -> Path:
        return self.path / "tasks" / f"{key}.json"


def saved_solver(folder: Path) -> str | None:
    """The solver of the study in a folder, if there is one."""
    with suppress(InputError):
        saved = _unseal("a study's settings", Source.open(folder / SETTINGS))
        return str((_UNSTATED | saved)["solver"])
    return None


def results_bytes(
    command: str, settings: Settings, results: Mapping[str, Any], failures: Mapping[str, str]
) -> bytes:
    """A study's results as one file."""
    study = _settings_to_json(settings)
    content = {"command": command, "study": study, "results": results, "failures": failures}
    return _seal("a study's results", content)


def parse_results(source: Source) -> tuple[Settings, dict[str, Any], dict[str, str]]:
    """The settings, the results and the failures in a file of results."""
    saved = _unseal("a study's results", source)
    with at(source.name):
        return _settings_from_json(saved["study"]), saved["results"], saved["failures"]


def _settings_to_json(settings: Settings) -> dict[str, Any]:
    points = settings["points"] and scoring_to_json(settings["points"])
    return dict(json.loads(json.dumps({**settings, "points": points})))


def _settings_from_json(saved: Mapping[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {name: saved.get(name) for name in SavedStudy.model_fields}
    settings |= {name: value for name, value in _UNSTATED.items() if name not in saved}
    return settings | {
        "classes": tuple(settings["classes"]),
        "algorithms": tuple(settings["algorithms"]),
        "points": settings["points"] and scoring_from_json(settings["points"]),
        "inputs": tuple((*row[:3], tuple(row[3]), row[4]) for row in settings["inputs"]),
    }


def _check_same(saved: Settings, wanted: Settings) -> None:
    changed = []
    for name, value in wanted.items():
        if saved[name] == value:
            continue
        if isinstance(value, str | int):
            changed.append(f"{name} {saved[name]}, not {value}")
        else:
            changed.append(f"other {'pools' if name == 'inputs' else name}")
    if changed:
        raise InputError(
            f"It holds a study with other settings ({'; '.join(changed)}). "
            "Repeat its settings to resume it, or choose another folder."
        )


def _check_nothing_in_the_way(folder: Path, study: str) -> None:
    patterns = ("tasks", RESULTS, REPORT, FIGURES, f"{study}-*.csv")
    if taken := [file.name for pattern in patterns for file in folder.glob(pattern)]:
        raise InputError(
            f"{folder} has no {SETTINGS}, yet holds {listing(taken)}, which the study "
            "would overwrite. Choose another folder."
        )


def _seal(kind: str, content: Mapping[str, Any]) -> bytes:
    header = {"format": SealedFile.NEWEST, "kind": kind, "sha256": digest(content)}
    text = json.dumps(header | {"content": content}, separators=(",", ":"), allow_nan=False)
    return text.encode() + b"\n"


def _unseal(kind: str, source: Source) -> dict[str, Any]:
    with at(source.name):
        sealed = SealedFile.parse(load_json(source))
        if sealed.kind != kind:
            raise InputError(f"It does not hold {kind}. Use a file that `kepcore study` saved.")
        if digest(sealed.content) != sealed.sha256:
            raise InputError("It has changed since it was saved. Use the original, or run again.")
        with at("'content'"):
            _CONTENTS[kind].parse(sealed.content)
        return sealed.content
