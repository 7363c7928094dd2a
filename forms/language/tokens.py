"""The characters of a formula: typeset mathematics to plain text, and plain text to tokens."""

import re
import unicodedata
from dataclasses import dataclass

_SIGNS = {"−": "-", "–": "-", "‐": "-", "‑": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*"}
_SIGNS |= {"÷": "/", "⁄": "/", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf", "ᵀ": ".T"}
_SIGNS |= {"\u200b": "", "\ufeff": ""}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma sigma tau upsilon phi chi psi omega"
)
_GREEK = dict(zip(map(chr, range(ord("α"), ord("ω") + 1)), _GREEK_NAMES.split(), strict=True))

NAME = r"[A-Za-z][A-Za-z0-9_]*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|\.T\b|[-+*/@^<>()\[\],])|\S"
)
_HINTS = {
    "|": "write norm(F) for |F|, and abs(x) for |x|",
    "=": "write == to compare, or name a sub-expression under let",
    ".": "the only attribute is .T",
    "'": "write F.T for the transpose",
    "√": "write sqrt(...)",
}


class FormulaError(ValueError):
    """A formula that cannot be read, and the place where that shows."""

    def __init__(self, reason: str, text: str, position: int, part: str | None = None) -> None:
        super().__init__(reason)
        self.reason, self.text, self.position = reason, text, position
        self.part = part  # the name under `let`, if the fault is not in the main formula

    def __str__(self) -> str:
        start = max(0, self.position - 50)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[start : start + 90])
        caret = " " * (self.position - start) + "^"
        return f"{self.reason} (column {self.position + 1})\n    {excerpt}\n    {caret}"


@dataclass(frozen=True)
class Token:
    kind: str  # number, name, sign or end
    text: str
    position: int


def plain(text: str) -> str:
    """Spell out what was pasted from a paper: `2√3 − γ²` becomes `2*sqrt(3) - gamma^2`."""
    if not text.isascii():
        text = text.translate(str.maketrans(_SIGNS))
        text = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda raised: "^" + raised[0], text)
        text = re.sub("((?<![0-9])[0-9]*)([¼-¾⅐-⅞])", lambda m: f"({m[1] or 0}+{m[2]})", text)
        # One at a time, since sorting a run of accents would take quadratic time.
        text = "".join(unicodedata.normalize("NFKC", character) for character in text)
        text = text.translate(str.maketrans(_SIGNS))
        text = re.sub(r"(?<=[0-9)])(?=[√α-ω])", "*", text).translate(str.maketrans(_GREEK))
        text = re.sub(r"√ *(?=\()", "sqrt", text)
        text = re.sub(rf"√ *({_NUMBER}|{NAME}\b(?!\())", r"sqrt(\1)", text)
    return " ".join(text.split())


def words(text: str) -> list[str]:
    """The names in a text, even one that is no formula. `F.T` has one, and `1e5` has none."""
    return [match[0] for match in _TOKEN.finditer(text) if match.lastgroup == "name"]


def tokenize(text: str) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        if match.lastgroup is None:
            hint = f": {_HINTS[match[0]]}" if match[0] in _HINTS else ""
            raise FormulaError(f"unexpected character {match[0]!r}{hint}", text, match.start())
        tokens.append(Token(match.lastgroup, match[0], match.start()))
    return [*tokens, Token("end", "", len(text))]
