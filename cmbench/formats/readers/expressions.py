"""Entries such as `sqrt(3)/2`, `1/Sqrt[2]` and `cos(2*pi/3)`. Nothing is evaluated as code."""

import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from cmbench.errors import InputError
from cmbench.formats.numbers import parse_number
from cmbench.formats.readers.tokens import CUT_SHORT, MAX_DEPTH, Tokens

MAX_LENGTH = 500
CLOSING = {"(": ")", "[": "]", "{": "}"}

_CONSTANTS = {
    **dict.fromkeys(("pi", "π", "%pi"), math.pi),
    "degree": math.pi / 180,
    "goldenratio": (1 + math.sqrt(5)) / 2,
    "nan": math.nan,
    "inf": math.inf,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "cbrt", "exp", "sin", "cos", "tan")},
    **{f"{arc}{f}": getattr(math, f"a{f}") for arc in ("a", "arc") for f in ("sin", "cos", "tan")},
    "sind": lambda degrees: math.sin(math.radians(degrees)),
    "cosd": lambda degrees: math.cos(math.radians(degrees)),
    "sinpi": lambda turns: math.sin(math.pi * turns),
    "cospi": lambda turns: math.cos(math.pi * turns),
    "radians": math.radians,
    "abs": abs,
    **dict.fromkeys(("log", "ln"), lambda x: math.log(x)),  # Log[b, x] and log(x, b) disagree.
    **dict.fromkeys(("rational", "fraction"), operator.truediv),
    **dict.fromkeys(("float", "float64", "float32", "int64", "int32"), float),
}
# Without one of these, 1-2 may be a range, 1/2/3 a date, and (1) an accountant's -1.
_CLEARLY_A_FORMULA = re.compile(r"[A-Za-z]{2}|[√π*^`\xd7]|//|^=|^-?\([^()]*/|\)/|/\(")


def parse_entry(cell: str) -> float | None:
    """Read one cell of a table as a number or a formula. None if it is neither."""
    if len(cell) > 4 * MAX_LENGTH:
        return None
    value = parse_number(cell)
    if value is None and len(cell) <= MAX_LENGTH and _CLEARLY_A_FORMULA.search(cell):
        return _formula(cell.strip())
    return value


@lru_cache(maxsize=4096)
def _formula(cell: str) -> float | None:
    tokens = Tokens(cell.removeprefix("="))
    try:
        value = Arithmetic(tokens).sum(in_list=False)
    except InputError:
        return None
    whole = tokens.now.kind == "end" and not re.search(r"#|%(?!pi)", cell)
    return float(value) if whole else None


def plain_name(name: str) -> str:
    """Drop the module and the case: `np.sqrt` and `Sqrt` are `sqrt`."""
    return name.rpartition(".")[2].lower()


def is_known(name: str) -> bool:
    """Whether a formula may use this name."""
    return plain_name(name) in _FUNCTIONS or plain_name(name) in _CONSTANTS


class Arithmetic:
    """A recursive-descent parser. `in_list` means that a space may separate two entries."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self._depth = 0

    def sum(self, in_list: bool) -> Any:
        """Read terms joined by + and -. As in MATLAB, [1 -1] has two entries and [1 - 1] one."""
        tokens, value = self.tokens, self._product(in_list)
        while tokens.now.kind in ("+", "-"):
            if in_list and tokens.now.spaced and not tokens.ahead.spaced:
                break
            add = operator.add if tokens.take().kind == "+" else operator.sub
            value = self.apply(add, value, self._product(in_list))
        return value

    def apply(self, function: Callable[..., Any], *operands: Any) -> Any:
        """Work out one step."""
        try:
            return function(*operands)
        except (ArithmeticError, ValueError, TypeError):
            self.tokens.fail("a formula has no real value; write its number")

    def bracketed(self) -> Any:
        """Read what starts with a bracket."""
        if self.tokens.now.kind != "(":
            self.unexpected()
        return self.apply(lambda value: value, *self._arguments())

    def named(self) -> Any:
        """Read what starts with a name."""
        tokens, name = self.tokens, plain_name(self.tokens.now.text)
        if name in _CONSTANTS:
            tokens.take()
            if (tokens.now.kind, tokens.ahead.kind) == ("(", ")"):  # A spreadsheet's PI().
                self._skip(2)
            return _CONSTANTS[name]
        if name not in _FUNCTIONS or tokens.ahead.kind not in CLOSING:
            self.unexpected()
        tokens.take()
        return self.apply(_FUNCTIONS[name], *self._arguments())

    def unexpected(self) -> None:
        """Refuse the present token."""
        token = self.tokens.now
        if token.kind in ("cut", "end"):
            unclosed = "a bracket is never closed, so the text was cut short; copy all of it"
            self.tokens.fail(CUT_SHORT if token.kind == "cut" else unclosed)
        self.tokens.fail(
            f"{token.text[:40]!r} is not part of a number or a matrix, and no code is run; "
            "write the numbers out"
        )

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self.tokens.take()

    def _arguments(self) -> list[Any]:
        closing = CLOSING[self.tokens.take().kind]
        values = [self.sum(in_list=False)]
        if self.tokens.now.kind == ",":
            self.tokens.take()
            values.append(self.sum(in_list=False))
        if self.tokens.now.kind != closing:
            self.unexpected()
        self.tokens.take()
        return values

    def _product(self, in_list: bool) -> Any:
        tokens, value, divided = self.tokens, self._signed(), False
        while True:
            now = tokens.now
            if now.kind in ("*", "/", "//"):
                divided = tokens.take().kind != "*"
            elif not self._is_factor(in_list):
                return value
            elif divided:
                tokens.fail("a formula such as 1/2√3 has two meanings; add brackets or a *")
            value = self.apply(operator.truediv if divided else operator.mul, value, self._signed())

    def _is_factor(self, in_list: bool) -> bool:
        """Whether a factor follows with no sign between, as in 2√3 and Mathematica's 2 Pi."""
        now = self.tokens.now
        named = now.kind == "name" and is_known(now.text)
        return (named or now.kind == "√") and not (in_list and now.spaced)

    def _signed(self) -> Any:
        tokens = self.tokens
        self._depth += 1
        if self._depth > MAX_DEPTH:
            tokens.fail("brackets or signs are nested too deeply; write the numbers out")
        while tokens.now.kind == "\n":  # A line may break after an operator.
            tokens.take()
        if tokens.now.kind in ("+", "-"):
            sign = -1.0 if tokens.take().kind == "-" else 1.0
            value = self.apply(operator.mul, sign, self._signed())
        elif tokens.now.kind == "√":
            tokens.take()
            value = self.apply(math.sqrt, self._signed())
        else:
            value = self._power()
        self._depth -= 1
        return value

    def _power(self) -> Any:
        tokens = self.tokens
        if tokens.now.kind == "number":
            value = _value_of(tokens.take().text)
            if tokens.now.kind == "number" and not tokens.now.spaced:
                self.unexpected()
        else:
            value = self.named() if tokens.now.kind == "name" else self.bracketed()
        if tokens.now.kind in ("^", "**"):
            tokens.take()
            return self.apply(math.pow, value, self._signed())
        return value


def _value_of(number: str) -> float:
    try:
        return float(number)
    except ValueError:  # Mathematica's precision and exponent, Fortran's, Julia's, R's integer.
        return float(re.sub(r"\*\^|[dDf]", "e", re.sub(r"`[0-9.`]*|L", "", number)))
