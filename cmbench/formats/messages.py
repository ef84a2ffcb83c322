"""Warnings and refusals that name options, which the command line and Python spell differently."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Self

from cmbench.errors import InputError

Choice = Mapping[str, object]


class Message(str):
    """A `fact` and its remedy, in which each {} stands for one of the `choices` of options.

    As a string it names flags. A value in capitals, such as N, is for the user to fill in.
    """

    fact: str
    remedy: str
    choices: tuple[Choice, ...]

    def __new__(cls, fact: str, remedy: str = "", *choices: Choice) -> Self:
        """Spell the choices as flags."""
        message = super().__new__(cls, _spelled(fact, remedy, choices, _flag, " "))
        message.fact, message.remedy, message.choices = fact, remedy, choices
        return message

    def names(self, option: str) -> bool:
        """Whether the remedy offers this option."""
        return any(option in choice for choice in self.choices)


def prefixed(prefix: str, said: str | InputError) -> Message:
    """Put some words, such as a file's name, in front of a remark or an error."""
    message = _message(said)
    return Message(prefix + message.fact, message.remedy, *message.choices)


def for_python(said: str | InputError) -> str:
    """Spell a remark's or an error's options as keyword arguments."""
    message = _message(said)
    return _spelled(message.fact, message.remedy, message.choices, _keyword, ", ")


@contextmanager
def errors_for_python() -> Iterator[None]:
    """Let the errors raised within name keyword arguments."""
    try:
        yield
    except InputError as fault:
        fault.args = (for_python(fault),)
        raise


def _message(said: str | InputError) -> Message:
    text = said.args[0] if isinstance(said, InputError) else said
    return text if isinstance(text, Message) else Message(str(text))


def _spelled(
    fact: str,
    remedy: str,
    choices: tuple[Choice, ...],
    spell: Callable[[str, object], str],
    between: str,
) -> str:
    words = (between.join(spell(*option) for option in choice.items()) for choice in choices)
    return f"{fact}; {remedy.format(*words)}" if remedy else fact


def _flag(name: str, value: object) -> str:
    if value is None or isinstance(value, bool):
        return f"--no-{name}" if value is False else f"--{name}"
    return f"--{name} {value}"


def _keyword(name: str, value: object) -> str:
    quoted = isinstance(value, str) and not value.isupper()
    return f'{name}="{value}"' if quoted else f"{name}={'' if value is None else value}"
