"""The answers to an import's questions, saved for next month's file."""

from kepcore.storage.record import Number, SavedFile


class AnswersFile(SavedFile):
    SIGNATURE = "kepcore_answers"
    OTHER_FILE = "It holds no saved answers. Save them with 'kepcore convert --save-answers'."

    format: int
    kepcore_answers: dict[str, str | Number | list[str] | dict[str, str]]
