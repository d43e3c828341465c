"""What all readers of typed text share: plain characters, and errors that say what was read."""

import contextlib
from collections.abc import Iterator

from ds_spiel.errors import DsSpielError

_LONGEST_QUOTE = 60

# What web pages, word processors and input methods put in place of each plain character.
_LOOK_ALIKES = {
    " ": [0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000],
    "": [0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFE0E, 0xFE0F, 0xFEFF],
    "-": [*range(0x2010, 0x2016), 0x2212],
    "'": [0x2018, 0x2019, 0x201A],
    '"': [0x201C, 0x201D, 0x201E],
    "/": [0x2044],
    ",": [0x3001],
    "x": [0xD7],
}
_PLAIN = {code: character for character, codes in _LOOK_ALIKES.items() for code in codes}
_PLAIN |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms


def plain(text: str) -> str:
    """Returns text with plain spaces, dashes, quotes and letters, and nothing invisible."""
    return text if text.isascii() else text.translate(_PLAIN)


def tidy(text: str) -> str:
    """Returns `plain` text on one line, with single spaces and no quotes around it."""
    return " ".join(plain(text).split()).strip("'\"` ")


def quoted(value: object) -> str:
    """Returns a value as a message may show it: short, and on one line."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[: _LONGEST_QUOTE - 3]}..."


@contextlib.contextmanager
def about(subject: str) -> Iterator[None]:
    """Puts what is being read in front of errors."""
    try:
        yield
    except DsSpielError as error:
        raise type(error)(f"{subject}: {error}") from None
