"""The one tokeniser, for entries such as `sqrt(3)/2` and for bracketed literals."""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from cmbench.errors import InputError

CUT_SHORT = "the paste was cut short; print the whole matrix, or save it to a file"
MAX_DEPTH = 32

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|\(\*[^*]{0,500}\*\)|(?:\#|%(?!pi\b)).*|\\\n)
    |(?P<cut>\.\.\.|[…⋮⋱⋯]|<<\d+>>)
    |(?P<number>(?:[0-9]+(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:`[0-9.`]*)?
        (?:(?:[eEdDf]|\*\^)[+-]?[0-9]+)?(?:L\b)?)
    |(?P<name>%pi|π|\.?[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)
    |(?P<sign>\*\*|//|\.'|[\s\S])""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2044\xd7\xb7\u27e8\u27e9", "--/**()")


class Token(NamedTuple):
    """`kind` is number, name, cut, end, or the sign itself. `spaced` if a space comes before."""

    kind: str
    text: str
    spaced: bool
    start: int


class Tokens:
    """A text's tokens, with one to look ahead."""

    def __init__(self, text: str, first_line: int = 1) -> None:
        self.text, self._first_line = text.translate(_TYPOGRAPHY), first_line
        self._stream = self._scan()
        self.now, self.ahead = next(self._stream), next(self._stream)

    def take(self) -> Token:
        """Return the present token, and move on."""
        taken, self.now, self.ahead = self.now, self.ahead, next(self._stream)
        return taken

    def fail(self, cause: str) -> NoReturn:
        """Refuse the text at the present token."""
        line = self._first_line + self.text.count("\n", 0, self.now.start)
        raise InputError(f"line {line}: {cause}")

    def _scan(self) -> Iterator[Token]:
        spaced = False
        for match in _TOKEN.finditer(self.text):
            kind = str(match.lastgroup)
            if kind != "space":
                yield Token(match[0] if kind == "sign" else kind, match[0], spaced, match.start())
            spaced = kind == "space" or match[0] == "\n"
        while True:
            yield Token("end", "", True, len(self.text.rstrip()))
