"""The old home of these headings, until their last caller has moved."""

from kepcore.present.chances import IN_LOTTERY as IN_LOTTERY
from kepcore.present.chances import by_outlook as by_outlook
