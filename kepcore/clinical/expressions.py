"""
The conditions and amounts of a policy, such as ``donor.age - patient.age > 30``.

Python's parser makes the tree, and nothing is ever run: ``_Evaluation`` walks the few kinds of node
that are allowed, and works on all transplants at once. A missing number is NaN. Conditions follow
Kleene's three-valued logic, with ``UNKNOWN`` between ``NO`` and ``YES``, so that *and* is the
least of its parts and *or* the greatest.
"""

import ast
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kepcore.clinical.fields import (
    STANDARD_FIELDS,
    TEXTS,
    Cells,
    Field,
    Transplants,
    field_key,
    no_such_field,
)
from kepcore.model import BLOOD_GROUPS, InputError, Pool
from kepcore.model.errors import quoted
from kepcore.model.frozen import Floats
from kepcore.model.words import listing

NO, UNKNOWN, YES = 0.0, 0.5, 1.0
MAX_LENGTH = 2000
_MAX_DEPTH = 100
_PLACES = 9  # numbers that agree this far are equal, so that 0.1 + 0.2 == 0.3

_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_OF_ONE = {"abs": np.abs, "floor": np.floor, "ceil": np.ceil, "sqrt": np.sqrt}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
_FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL, "any", "known")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "x"), YES)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "na"), NO)
_STANDARD = [Field(subject, name) for subject, names in STANDARD_FIELDS.items() for name in names]


class _Truth(NamedTuple):
    values: Floats


_Value: TypeAlias = Floats | _Truth | Cells | str


@dataclass(frozen=True)
class Expression:
    """A parsed expression, with the fields that it reads."""

    tree: ast.expr
    fields: frozenset[Field]

    def truth(self, transplants: Transplants, *, cautious: bool = False) -> Floats:
        """
        ``YES``, ``NO`` or ``UNKNOWN`` for each transplant.

        ``any`` passes over an own donor whose detail is missing, unless ``cautious``.
        """
        with np.errstate(all="ignore"):
            return _Evaluation(transplants, cautious).truth(self.tree)

    def number(self, transplants: Transplants) -> Floats:
        """The amount for each transplant, with NaN where it is unknown."""
        with np.errstate(all="ignore"):
            return _Evaluation(transplants, cautious=False).number(self.tree)


@lru_cache(maxsize=1024)
def condition(text: str) -> Expression:
    """An expression that holds or does not. Raises ``InputError`` for any other text."""
    expression = _parse(text)
    expression.truth(_nobody())
    return expression


@lru_cache(maxsize=1024)
def amount(text: str) -> Expression:
    """An expression that gives a number. Raises ``InputError`` for any other text."""
    expression = _parse(text)
    expression.number(_nobody())
    return expression


@cache
def _nobody() -> Transplants:
    """Working an expression out for nobody finds every fault that does not depend on the pool."""
    pool = Pool([], [], [])
    return Transplants(pool, pool.arcs)


def _parse(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"It is over {MAX_LENGTH:,} characters long. Split it into several rows.")
    line = " ".join(text.splitlines()).strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(line, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{quoted(line, 80)} cannot be read. {_advice(line)}") from None
    if _deeper_than(_MAX_DEPTH, tree):
        raise InputError("It has too many parts. Split it into several rows.")
    references = (
        node for node in ast.walk(tree) if isinstance(node, ast.Attribute | ast.Subscript)
    )
    return Expression(tree, frozenset(map(_field, references)))


def _advice(text: str) -> str:
    if re.search(r"(?<![<>=!])=(?![=<>])", text):
        return "To compare, write == in place of =."
    if re.search("[“”‘’]", text):
        return "Use plain quotes, such as 'North'."
    if re.search(r"\d\s*%", text):
        return "Leave out the % sign: cPRA is in percent already."
    return "Write it like: patient.cpra >= 80 and donor.blood_group == 'O'"


def _deeper_than(levels: int, node: ast.AST) -> bool:
    if levels == 0:
        return True
    return any(_deeper_than(levels - 1, child) for child in ast.iter_child_nodes(node))


def _field(node: ast.Attribute | ast.Subscript) -> Field:
    """``patient.cpra``, or ``patient["Any heading"]`` for a name that a dot cannot take."""
    if isinstance(node, ast.Attribute):
        name = node.attr
    elif isinstance(node.slice, ast.Constant):
        name = str(node.slice.value)
    else:
        raise _not_allowed(node)
    if not isinstance(node.value, ast.Name) or name.startswith("_"):
        raise _not_allowed(node)
    field = Field(node.value.id.casefold(), field_key(name))
    has_own_columns = field.subject in ("patient", "donor", "own_donor")
    if not has_own_columns and field not in _STANDARD:
        raise no_such_field(ast.unparse(node), _STANDARD)
    return field


def _not_allowed(node: ast.AST) -> InputError:
    return InputError(
        f"{quoted(ast.unparse(node), 60)} is not allowed. Use fields, numbers, quoted text, "
        f"+ - * / **, comparisons, and, or, not, in, and the functions {listing(_FUNCTIONS, 9)}."
    )


@dataclass(frozen=True)
class _Evaluation:
    transplants: Transplants
    cautious: bool

    def number(self, node: ast.expr) -> Floats:
        return _as_number(self.value(node), node)

    def truth(self, node: ast.expr) -> Floats:
        value = self.value(node)
        if isinstance(value, _Truth):
            return value.values
        if isinstance(value, Cells) and value.name not in TEXTS:
            return _each(value, lambda text: _ANSWERS[text.casefold()], UNKNOWN, "yes or no")
        raise InputError(
            f"{ast.unparse(node)} is not a condition. Compare it with something, as in "
            "patient.cpra >= 80."
        )

    def value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(value=bool(answer)):
                return _Truth(np.array(YES if answer else NO))
            case ast.Name(id="true" | "false" as answer):
                return _Truth(np.array(_ANSWERS[answer]))
            case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e300:
                return np.array(float(number))
            case ast.Constant(value=str(text)):
                return text
            case ast.Attribute() | ast.Subscript():
                return self.transplants.read(_field(node))
            case ast.Name(id=name):
                raise InputError(f"{no_such_field(name, _STANDARD)} Text goes in quotes.")
            case ast.UnaryOp(op=ast.USub()):
                return -self.number(node.operand)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.number(node.operand)
            case ast.UnaryOp(op=ast.Not()):
                return _Truth(YES - self.truth(node.operand))
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return self._arithmetic(node)
            case ast.BoolOp():
                join = np.minimum if isinstance(node.op, ast.And) else np.maximum
                return _Truth(reduce(join, map(self.truth, node.values)))
            case ast.Compare():
                sides = pairwise([node.left, *node.comparators])
                steps = (self._compare(op, *two) for op, two in zip(node.ops, sides, strict=True))
                return _Truth(reduce(np.minimum, steps))
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in _FUNCTIONS:
                return self._call(name, node.args)
        raise _not_allowed(node)

    def _arithmetic(self, node: ast.BinOp) -> Floats:
        left = self.number(node.left)
        right = self.number(node.right)
        result = _ARITHMETIC[type(node.op)](left, right)
        # A division by zero has no value. Nor has NaN ** 0, which NumPy takes to be 1.
        return np.where(np.isfinite(result) & ~np.isnan(left + right), result, np.nan)

    def _call(self, name: str, arguments: list[ast.expr]) -> _Value:
        if name in _OF_SEVERAL:
            if len(arguments) < 2:
                raise InputError(
                    f"{name} takes two or more numbers, such as {name}(donor.age, 70)."
                )
            return reduce(_OF_SEVERAL[name], map(self.number, arguments))
        if len(arguments) != 1:
            raise InputError(f"{name} takes one thing in its brackets.")
        if name == "any":
            return _Truth(self._any_own_donor(arguments[0]))
        if name == "known":
            return _Truth(_known(self.value(arguments[0])))
        return np.asarray(_OF_ONE[name](np.round(self.number(arguments[0]), _PLACES)))

    def _any_own_donor(self, node: ast.expr) -> Floats:
        answers = np.atleast_2d(self.truth(node))
        best: Floats = answers.max(axis=0)
        if self.cautious:
            return best
        return np.where((best == UNKNOWN) & (answers == NO).any(axis=0), NO, best)

    def _compare(self, sign: ast.cmpop, left: ast.expr, right: ast.expr) -> Floats:
        if isinstance(sign, ast.In):
            return self._among(left, right)
        if isinstance(sign, ast.NotIn):
            return YES - self._among(left, right)
        if type(sign) not in _COMPARISONS:
            raise InputError("To compare, write == or != in place of 'is'.")
        one = self.value(left)
        other = self.value(right)
        ordered = not isinstance(sign, ast.Eq | ast.NotEq)
        if not ordered and isinstance(one, _Truth) != isinstance(other, _Truth):
            first = _as_number(_Truth(self.truth(left)), left)
            second = _as_number(_Truth(self.truth(right)), right)
        elif not ordered and isinstance(one, Cells | str) and isinstance(other, Cells | str):
            first, second = _as_codes(one, other)
        else:
            first = np.round(_as_number(one, left), _PLACES)
            second = np.round(_as_number(other, right), _PLACES)
        return np.where(np.isnan(first + second), UNKNOWN, _COMPARISONS[type(sign)](first, second))

    def _among(self, left: ast.expr, right: ast.expr) -> Floats:
        """Whether a value is in a list that is written out, or in a cell such as "D1; D4"."""
        if isinstance(right, ast.List | ast.Tuple | ast.Set) and right.elts:
            return reduce(np.maximum, (self._compare(ast.Eq(), left, item) for item in right.elts))
        wanted = self.value(left)
        lists = self.value(right)
        if not isinstance(lists, Cells) or not isinstance(wanted, Cells | str):
            raise InputError("After 'in', write a list such as ['O', 'B'], or a column of lists.")
        items = [[item.strip() for item in re.split("[,;]", text or "")] for text in lists.texts]
        held = np.array(False)
        for nth in range(max(map(len, items), default=0)):
            texts = [row[nth] if nth < len(row) else None for row in items]
            first, second = _as_codes(wanted, Cells(lists.name, texts, lists.owners, lists.rows))
            held = held | (first == second)
        return np.where(_known(wanted) * _known(lists) == YES, held, UNKNOWN)


def _as_number(value: _Value, node: ast.expr) -> Floats:
    if isinstance(value, _Truth):
        return np.where(value.values == UNKNOWN, np.nan, value.values)
    if isinstance(value, str) or (isinstance(value, Cells) and value.name in TEXTS):
        raise InputError(
            f"{ast.unparse(node)} is text, where a number is needed. Compare text with == or !=, "
            "and write numbers without quotes."
        )
    if isinstance(value, Cells):
        return _each(value, _cell_number, np.nan, "a number")
    return value


def _cell_number(text: str) -> float:
    if text.casefold() == "na":
        return np.nan
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?\s*%?", text):
        raise ValueError(text)
    return float(text.removesuffix("%"))


def _each(cells: Cells, read: Callable[[str], float], missing: float, wanted: str) -> Floats:
    """Each transplant's cell as ``read`` reads it. A cell that it cannot read is refused."""
    values = np.full(len(cells.texts), missing)
    for row, text in enumerate(cells.texts):
        if text is None:
            continue
        try:
            values[row] = read(text)
        except (KeyError, ValueError):
            column = cells.name.replace("_", " ")
            raise InputError(
                f"{cells.owners[row]} has {quoted(text)} for {column!r}. Use {wanted}."
            ) from None
    return values[cells.rows]


def _known(value: _Value) -> Floats:
    if isinstance(value, str):
        return np.array(YES)
    if isinstance(value, Cells):
        return _each(value, lambda _: YES, NO, "anything")
    if isinstance(value, _Truth):
        return np.where(value.values == UNKNOWN, NO, YES)
    return np.where(np.isnan(value), NO, YES)


def _as_codes(one: Cells | str, other: Cells | str) -> tuple[Floats, Floats]:
    """Two texts as numbers that are equal where the texts are. Case matters only in ids."""
    columns = {side.name for side in (one, other) if isinstance(side, Cells)}
    codes: dict[str, float] = {}

    def code(text: str) -> float:
        return codes.setdefault(text if "id" in columns else text.casefold(), len(codes))

    def coded(side: Cells | str) -> Floats:
        if isinstance(side, Cells):
            return _each(side, code, np.nan, "text")
        if "blood_group" in columns and side.upper() not in BLOOD_GROUPS:
            raise InputError(f"{side!r} is not a blood group. Use 'O', 'A', 'B' or 'AB'.")
        return np.array(float(code(side.strip())))

    return coded(one), coded(other)
