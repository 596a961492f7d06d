"""A study's folder."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from kepcore.model import InputError
from kepcore.model.errors import at
from kepcore.model.words import listing
from kepcore.runtime.files import save
from kepcore.storage.policy import scoring_from_json, scoring_to_json
from kepcore.storage.source import Source
from kepcore.storage.study import digest, seal, unseal
from kepcore.studies.tasks import Result

SETTINGS, RESULTS, REPORT, FIGURES = "study.json", "results.json", "report.html", "figures"


def saved_solver(path: Path) -> str | None:
    """The solver of the study in a folder, if there is one."""
    with suppress(InputError):
        return str(unseal("a study's settings", Source.open(path / SETTINGS)).get("solver", "scip"))
    return None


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
            folder = folder._with_points_as_saved()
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

    def _with_points_as_saved(self) -> Self:
        """Earlier releases wrote the same points another way, and their tasks are sealed so."""
        with at(str(self.path)):
            saved = unseal("a study's settings", Source.open(self.path / SETTINGS)).get("points")
            if saved and scoring_to_json(scoring_from_json(saved)) == self.settings.get("points"):
                return replace(self, settings={**self.settings, "points": saved})
        return self

    def _check_settings(self) -> None:
        with at(str(self.path)):
            saved = unseal("a study's settings", Source.open(self.path / SETTINGS))
            saved = {"solver": "scip", "algorithms": []} | saved
            settings = {"solver": "scip", "algorithms": []} | dict(self.settings)
            changed = [
                f"other {'pools' if name == 'inputs' else name}"
                if isinstance(saved.get(name), list | dict) or isinstance(wanted, list | dict)
                else f"{name} {saved.get(name)}, not {wanted}"
                for name, wanted in settings.items()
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
