"""
The seeds that ``draw`` was given for a lottery's file, so that a mistyped one is caught later.

Any text draws some plan. Without this, ``repair`` and ``advance`` would go on from a plan that
nobody drew. A programme's record needs none of it, since it holds its own seeds.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import kepcore
from kepcore.model import InputError, Lottery
from kepcore.runtime.files import home_folder


def remember_seed(lottery_file: Path, fingerprint: str, seed: str) -> None:
    """Leave an empty receipt for a draw. The draw stands even if there is nowhere to leave it."""
    receipts = _receipts(lottery_file, fingerprint)
    with suppress(OSError):
        receipts.mkdir(0o700, parents=True, exist_ok=True)
        (receipts / _hashed(seed)).touch()


def check_seed(lottery_file: Path, lottery: Lottery, seed: str) -> None:
    """Refuse a seed unless ``draw`` was given it, or has never drawn from this file."""
    receipts = _receipts(lottery_file, kepcore.issue_tickets(lottery).fingerprint)
    if receipts.is_dir() and not (receipts / _hashed(seed)).exists():
        raise InputError(
            f"{lottery_file} was drawn here with another seed than {seed!r}. Check every "
            "character. If that earlier draw was a rehearsal, give this seed to kepcore draw first."
        )


def _receipts(lottery_file: Path, fingerprint: str) -> Path:
    return home_folder() / "seeds" / _hashed(f"{fingerprint} {lottery_file.resolve()}")


def _hashed(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()
