"""The old home of ``provenance``, until its last caller has moved."""

from kepcore.present.downloads import provenance as provenance
from kepcore.present.downloads import rules_text as rules_text
