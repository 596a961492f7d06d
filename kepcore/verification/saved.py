"""Opening a saved lottery.

Every use of one passes the checks that ``verify`` starts with: it must agree with itself and,
where there is a pool, its plans must be possible. Here a fault is an error; there it is a finding.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Self

from kepcore.model import InputError, Lottery, Pool
from kepcore.model.errors import at
from kepcore.runtime.files import as_path
from kepcore.storage.lottery import LotteryFile
from kepcore.storage.source import Source, load_json
from kepcore.verification.after_draw import check_repair
from kepcore.verification.consistency import check_consistency
from kepcore.verification.findings import FaultError
from kepcore.verification.plans import Compatibilities, check_pool


class SavedLottery(NamedTuple):
    """A ``Lottery`` works its figures out from its plans. Its ``file`` may state others."""

    lottery: Lottery
    file: LotteryFile | None = None

    @classmethod
    def given(cls, lottery: "Lottery | SavedLottery | str | PathLike[str]") -> "SavedLottery":
        """A lottery as a caller may give it: itself, or the path of its file."""
        if isinstance(lottery, SavedLottery):
            return lottery
        return cls(lottery) if isinstance(lottery, Lottery) else cls.open(Path(lottery))

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls.read(Source.open(path))

    @classmethod
    def read(cls, source: Source) -> Self:
        with at(source.name):
            return cls.of(LotteryFile.parse(load_json(source)))

    @classmethod
    def of(cls, saved: LotteryFile) -> Self:
        return cls(saved.build(), saved)

    @property
    def stated(self) -> Mapping[str, float]:
        """The chances as the file gives them."""
        return self.file.probabilities if self.file else {}

    def checked(self) -> Lottery:
        """The lottery, if it agrees with itself and with the stated chances."""
        return consistent(self.lottery, self.stated)

    def for_pool(self, pool: Pool) -> Lottery:
        """The lottery, if its plans can be carried out in this pool. Else ``InputError``."""
        lottery = self.checked()
        pool = require_pool(pool, lottery)
        try:
            Compatibilities(pool).check(lottery)
            if lottery.follows:
                check_repair(pool, lottery)
        except FaultError as fault:
            raise InputError(f"{fault} Use the file as it was saved, or solve again.") from None
        if any(plan.pairs != plan.donors.keys() for plan in lottery.packings):
            raise InputError("A plan does not name its donors. Use the file as it was saved.")
        return lottery


def read_lottery(path: str | PathLike[str]) -> Lottery:
    """
    Open a lottery that :func:`write_lottery` or ``kepcore solve -o`` saved.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Lottery
        As it was saved, so that :func:`verify` can report any fault in it.

    Raises
    ------
    InputError
        If the file is not a saved lottery.

    Examples
    --------
    >>> import kepcore, pathlib, tempfile
    >>> lottery = kepcore.solve(kepcore.Pool.from_arcs(["a", "b"], [("a", "b"), ("b", "a")]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     kepcore.write_lottery(lottery, path := pathlib.Path(folder, "lottery.json"))
    ...     kepcore.read_lottery(path).probabilities["a"]
    1.0
    """
    return SavedLottery.open(as_path(path)).lottery


def consistent(lottery: Lottery, stated: Mapping[str, float] | None = None) -> Lottery:
    """The lottery itself. Raises ``InputError`` if it contradicts itself."""
    try:
        check_consistency(lottery, stated)
    except FaultError as fault:
        raise InputError(
            f"The lottery contradicts itself. {fault} Use the file as it was saved, or solve again."
        ) from None
    return lottery


def require_pool(pool: Pool, lottery: Lottery) -> Pool:
    """The pool as the lottery's policy scored it. ``InputError`` if it is another pool."""
    pool = lottery.scored(pool)
    try:
        check_pool(pool, lottery)
    except FaultError as fault:
        raise InputError(f"{fault} Use the pool that it was made for, or solve again.") from None
    return pool
