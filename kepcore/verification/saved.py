"""A saved lottery together with the chances that its file states."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

from kepcore.formats.import_log import at
from kepcore.formats.json_text import load_json
from kepcore.formats.lottery_file import lottery_from_json
from kepcore.formats.source import Source
from kepcore.model import InputError, Lottery, Pool
from kepcore.verification.consistency import check_consistency
from kepcore.verification.findings import FaultError
from kepcore.verification.plans import Compatibilities, check_pool


class SavedLottery(NamedTuple):
    """A ``Lottery`` works its chances out from its plans. A file may state others."""

    lottery: Lottery
    stated: Mapping[str, float]

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls.read(Source.open(path))

    @classmethod
    def read(cls, source: Source) -> Self:
        with at(source.name):
            document = load_json(source)
            return cls(lottery_from_json(document), document["probabilities"])

    def for_pool(self, pool: Pool) -> Lottery:
        """The lottery, if its plans can be carried out in this pool. Else ``InputError``."""
        lottery = consistent(*self)
        require_pool(pool, lottery)
        try:
            Compatibilities(pool).check(lottery)
        except FaultError as fault:
            raise InputError(f"{fault} Use the file as it was saved, or solve again.") from None
        if any(plan.pairs != plan.donors.keys() for plan in lottery.packings):
            raise InputError("A plan does not name its donors. Use the file as it was saved.")
        return lottery


def consistent(lottery: Lottery, stated: Mapping[str, float] | None = None) -> Lottery:
    """The lottery itself. Raises ``InputError`` if it contradicts itself."""
    try:
        check_consistency(lottery, stated)
    except FaultError as fault:
        raise InputError(
            f"The lottery contradicts itself. {fault} Use the file as it was saved, or solve again."
        ) from None
    return lottery


def require_pool(pool: Pool, lottery: Lottery) -> None:
    """Raise ``InputError`` unless the lottery was made for this pool."""
    try:
        check_pool(pool, lottery)
    except FaultError as fault:
        raise InputError(f"{fault} Use the pool that it was made for, or solve again.") from None
