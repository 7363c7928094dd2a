"""A formula as MathML Core, which browsers typeset with no script and no network.

The language's own parser gives a graph, in which norm(F) is already a sum. Its grammar is part of
Python's, so `ast` gives the tree as it was written. Nothing is evaluated.

Browsers do not break a line inside <math>. So a formula is a series of them, and a part that is too
wide for a phone is written on one level, as (a + b)/(c + d), where it can be broken too.
"""

import ast
import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape

from morrey.forms.language.tokens import plain, tokenize, words

WIDEST = 27  # in characters, of a part that cannot be broken
LONGEST = 50_000  # a longer text is not for reading

_BRANCH, _OR, _AND, _NOT, _COMPARISON, _SUM, _QUOTIENT, _PRODUCT, _CALL, _POWER, _ATOM = range(11)
_KEYWORDS = ("if", "else", "and", "or", "not")
_SIGNS: dict[type, str] = {ast.Add: "+", ast.UAdd: "+", ast.Sub: "−", ast.USub: "−"}
_SIGNS |= {ast.Lt: "<", ast.LtE: "≤", ast.Gt: ">", ast.GtE: "≥", ast.Eq: "=", ast.NotEq: "≠"}
_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_WITHOUT_BRACKETS = ("det", "tr", "cof")
_BREAK = "\0"
_THIN = '<mspace width="0.17em"></mspace>'
_TIMES = '<mo lspace="0" rspace="0.12em">\u2062</mo>'


@dataclass(frozen=True)
class _Part:
    markup: str  # whole elements, with a `_BREAK` wherever a line may end
    width: float
    level: int = _ATOM  # the precedence of its outermost operation

    @property
    def whole(self) -> str:
        return f"<mrow>{self.markup.replace(_BREAK, '')}</mrow>"

    @property
    def fits(self) -> bool:
        return self.width <= WIDEST

    def within(self, level: int) -> "_Part":
        return self if self.level >= level else _fenced("(", self, ")")


def definitions(
    lines: Sequence[tuple[str, str]], rounded: Container[str] = ()
) -> list[list[str]] | None:
    """For each `name = text`, the <math> elements that make it up. None if they are too large.

    A name that is `rounded` gets ≈.
    """
    texts = [plain(text) for line in lines for text in line]
    if sum(map(len, texts)) > LONGEST:
        return None
    names = _names({word for text in texts for word in words(text)})
    try:
        sides = [_Typesetter(text, names).formula() for text in texts]
    except (ValueError, SyntaxError, RecursionError, MemoryError):  # the last two from nesting
        return None
    signs = [_sign("≈" if name in rounded else "=") for name, _ in lines]
    return [_elements(_joined(line)) for line in zip(sides[::2], signs, sides[1::2], strict=True)]


def matrix(rows: Iterable[Iterable[str]]) -> str:
    """Of numbers as they are printed."""
    return f"<math>{_matrix([[_number(entry) for entry in row] for row in rows]).markup}</math>"


def _elements(part: _Part) -> list[str]:
    return [f'<math displaystyle="true">{piece}</math>' for piece in part.markup.split(_BREAK)]


def _names(written: Iterable[str]) -> dict[str, _Part]:
    """Names that would look alike, as mu1 and mu_1 would, stay as they are."""
    symbols = {name: _symbol(name) for name in written}
    uses = Counter(symbols.values())
    return {name: one if uses[one] == 1 else _token("mi", name) for name, one in symbols.items()}


def _symbol(name: str) -> _Part:
    if name == "inf":
        return _token("mn", "∞")
    found = re.fullmatch(r"([A-Za-z]+)(?:([0-9]+)(bar)?|_([A-Za-z0-9]+))?", name)
    if found is None:
        return _token("mi", name)
    stem, index = found[1], found[2] or found[4]
    capital = stem.istitle() and stem.lower() in _GREEK and stem[0] in "GDTLXPS" and stem != "Tau"
    letter = _token("mi", _GREEK[stem.lower()].upper() if capital else _GREEK.get(stem, stem))
    if found[3]:
        letter = replace(letter, markup=f'<mover accent="true">{letter.markup}<mo>¯</mo></mover>')
    if index is None:
        return letter
    below = _token("mn" if index.isdecimal() else "mi", index)
    return _Part(f"<msub>{letter.markup}{below.markup}</msub>", letter.width + 0.7 * below.width)


def _token(tag: str, text: str) -> _Part:
    return _Part(f"<{tag}>{escape(text)}</{tag}>", len(text))


def _number(text: str) -> _Part:
    digits, _, exponent = text.lower().replace("-", "−").partition("e")
    if not exponent:
        return _token("mn", digits)
    ten = _raised(_token("mn", "10"), _token("mn", re.sub(r"\+|(?<!\d)0+(?=\d)", "", exponent)))
    return _joined([_token("mn", digits), _sign("×"), ten], _PRODUCT)


def _sign(text: str) -> _Part:
    """Between two operands, even at the start of a line."""
    return _Part(f'<mo form="infix">{escape(text)}</mo>', 2)


def _word(text: str) -> _Part:
    gap = '<mspace width="0.4em"></mspace>'
    before = gap * {"if": 2, "else": 2, "otherwise": 2, "not": 0}.get(text, 1)
    return _Part(f"{before}<mtext>{text}</mtext>{gap}", len(text) + 2)


_MAY_BREAK = _Part(_BREAK, 0)


def _joined(parts: Iterable[_Part], level: int = _ATOM) -> _Part:
    parts = list(parts)
    return _Part("".join(part.markup for part in parts), sum(part.width for part in parts), level)


def _series(parts: Sequence[_Part], *between: _Part, level: int) -> _Part:
    return _joined([parts[0], *(one for part in parts[1:] for one in (*between, part))], level)


def _listed(parts: Sequence[_Part]) -> _Part:
    items = [part.within(_OR) for part in parts]
    return _series(items, _token("mo", ","), _MAY_BREAK, level=_BRANCH)


def _fenced(left: str, inside: _Part, right: str) -> _Part:
    style = 'lspace="0" rspace="0" stretchy="false"'
    if re.search("<mfrac|<mtable", inside.markup):
        # What a bracket should stretch to may be in another <math>.
        style = style.replace("false", "true") + ' minsize="2.2em"' * (not inside.fits)
    before, after = (f'<mo form="{form}" {style}>' for form in ("prefix", "postfix"))
    fenced = _Part(f"{before}{left}</mo>{inside.markup}{after}{right}</mo>", inside.width + 1.5)
    return replace(fenced, markup=fenced.whole) if inside.fits else fenced


def _raised(base: _Part, exponent: _Part) -> _Part:
    if indexed := re.fullmatch("<msub>(.*)</msub>", base.markup if base.level == _ATOM else ""):
        markup = f"<msubsup>{indexed[1]}{exponent.whole}</msubsup>"
        return _Part(markup, max(base.width, 1 + 0.7 * exponent.width), _POWER)
    if base.fits:
        base = base.within(_ATOM)
        before, last = "", base.whole
    else:  # the exponent goes on the closing bracket, so that the rest can be broken
        base = _fenced("(", base, ")")
        at = base.markup.rindex("<mo ")
        before, last = base.markup[:at], base.markup[at:]
    markup = f"{before}<msup>{last}{exponent.whole}</msup>"
    return _Part(markup, base.width + 0.7 * exponent.width, _POWER)


def _table(rows: Sequence[Sequence[_Part]], kind: str) -> _Part:
    lines = ("".join(f"<mtd>{cell.whole}</mtd>" for cell in row) for row in rows)
    markup = "".join(f"<mtr>{line}</mtr>" for line in lines)
    width = max(sum(cell.width + 1 for cell in row) for row in rows)
    return _Part(f'<mtable class="{kind}">{markup}</mtable>', width)


def _matrix(rows: Sequence[Sequence[_Part]]) -> _Part:
    table = _table(rows, "matrix")
    return _Part(f"<mrow><mo>(</mo>{table.markup}<mo>)</mo></mrow>", table.width + 2)


def _product(factors: Sequence[_Part]) -> _Part:
    """A dot goes where mere neighbours would mislead: 2·3, 2·⅓, det F·x."""
    if len(factors) == 1:
        return factors[0]
    parts = [factors[0].within(_CALL)]
    for factor in factors[1:]:
        factor = factor.within(_CALL)
        has_dot = parts[-1].level == _CALL or re.match("(<msup><mrow>)?<mn>|<mfrac", factor.markup)
        parts += [_sign("⋅") if has_dot else _Part(_TIMES, 0.3), factor]
    if _joined(parts).fits:
        return _joined(parts, _PRODUCT)
    dots = (_joined([_MAY_BREAK, _sign("⋅")]) if k % 2 else part for k, part in enumerate(parts))
    return _joined(dots, _PRODUCT)


class _Typesetter:
    def __init__(self, text: str, names: Mapping[str, _Part]) -> None:
        self.tokens, self.names = tokenize(text)[:-1], names
        self.in_exponent = False

    def formula(self) -> _Part:
        # Python would round the numbers and refuse the name lambda, so it is given neither.
        spelt = (
            token.text.replace("^", "**") if token.kind == "sign" or token.text in _KEYWORDS
            else f"_{k}"
            for k, token in enumerate(self.tokens)
        )  # fmt: skip
        return self.part(ast.parse(" ".join(spelt), mode="eval").body)

    def part(self, node: ast.expr) -> _Part:
        match node:
            case ast.Name(id=place):
                token = self.tokens[int(place[1:])]
                return _number(token.text) if token.kind == "number" else self.names[token.text]
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self.sum(node)
            case ast.BinOp(base, ast.Pow(), exponent):
                return self.power(self.part(base), exponent)
            case ast.BinOp():
                return self.product(node)
            case ast.UnaryOp(ast.Not(), operand):
                return _joined([_word("not"), self.part(operand).within(_ATOM)], _NOT)
            case ast.UnaryOp(sign, operand):
                return _signed(sign, self.part(operand))
            case ast.Attribute(value):
                return _raised(self.part(value), _token("mtext", "T"))
            case ast.Call(ast.Name(id=place), arguments):
                return self.call(self.tokens[int(place[1:])].text.lower(), arguments)
            case ast.List(items):
                return self.array(items)
            case ast.Compare(first, signs, others):
                parts = [self.part(first).within(_SUM)]
                for relation, other in zip(signs, others, strict=True):
                    parts += [_sign(_SIGNS[type(relation)]), self.part(other).within(_SUM)]
                return _joined(parts, _COMPARISON)
            case ast.BoolOp(joint, values):
                word, level = ("and", _AND) if isinstance(joint, ast.And) else ("or", _OR)
                parts = [self.part(value).within(_NOT) for value in values]
                return _series(parts, _MAY_BREAK, _word(word), level=level)
            case ast.IfExp():
                return self.branches(node)
        raise ValueError("this is not in the formula language")

    def sum(self, node: ast.expr) -> _Part:
        parts: list[_Part] = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            term = self.part(node.right).within(_QUOTIENT)
            parts += [term, _sign(_SIGNS[type(node.op)]), _MAY_BREAK]
            node = node.left
        return _joined([self.part(node).within(_SUM), *reversed(parts)], _SUM)

    def product(self, node: ast.expr) -> _Part:
        """A divisor takes the factors since the last one, so a*b/c*d/e is two fractions."""
        steps: list[tuple[ast.operator, ast.expr]] = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.MatMult | ast.Div):
            steps.append((node.op, node.right))
            node = node.left
        sign = None
        if isinstance(node, ast.UnaryOp):
            sign, node = node.op, node.operand
        done: list[_Part] = []
        since = [self.part(node)]
        for operator, operand in reversed(steps):
            if isinstance(operator, ast.Div):
                dividend = _product(since or [done.pop()])
                done, since = [*done, self.quotient(dividend, self.part(operand))], []
            else:
                since.append(self.part(operand))
        product = _product([*done, *since])
        return _signed(sign, product) if sign else product

    def quotient(self, dividend: _Part, divisor: _Part) -> _Part:
        if dividend.fits and divisor.fits and not self.in_exponent:
            markup = f"<mfrac>{dividend.whole}{divisor.whole}</mfrac>"
            return _Part(markup, max(dividend.width, divisor.width) + 0.5, _POWER)
        slash = _Part(f'{_BREAK}<mo lspace="0" rspace="0">/</mo>', 1)
        return _joined([dividend.within(_PRODUCT), slash, divisor.within(_POWER)], _QUOTIENT)

    def power(self, base: _Part, exponent: ast.expr) -> _Part:
        outer, self.in_exponent = self.in_exponent, True
        raised = self.part(exponent)
        self.in_exponent = outer
        return _raised(base, raised)

    def call(self, name: str, arguments: Sequence[ast.expr]) -> _Part:
        parts = [self.part(argument) for argument in arguments]
        inside = _listed(parts)
        if name == "sqrt" and inside.fits:
            return _Part(f"<msqrt>{inside.whole}</msqrt>", inside.width + 1.5, _POWER)
        if name == "sqrt":
            return _raised(inside, _token("mn", "1/2"))
        if name in ("norm", "abs") and ">|<" not in inside.markup:  # |a|b|c| has two readings
            return _fenced("|", inside, "|")
        if name == "inner":
            return _fenced("⟨", inside, "⟩")
        applied = _Part(f'<mi>{name}</mi><mo lspace="0" rspace="0">\u2061</mo>', len(name))
        if name in _WITHOUT_BRACKETS and isinstance(arguments[0], ast.Name):
            return _joined([applied, _Part(_THIN, 0.3), inside], _CALL)
        return _joined([applied, _fenced("(", inside, ")")], _POWER)

    def array(self, items: Sequence[ast.expr]) -> _Part:
        """A list of scalars is left as it is, since it may be a vector or the row of a matrix."""
        rows = [item.elts for item in items if isinstance(item, ast.List)]
        if len(rows) < len(items):
            return _fenced("[", _listed([self.part(item) for item in items]), "]")
        return _matrix([[self.part(entry) for entry in row] for row in rows])

    def branches(self, node: ast.expr) -> _Part:
        """Two short ones go under a brace. With more, a brace would hide that order matters."""
        rows = []
        while isinstance(node, ast.IfExp):
            condition = _joined([_word("if"), self.part(node.test).within(_OR)])
            rows.append([self.part(node.body).within(_OR), condition])
            node = node.orelse
        last = self.part(node)
        table = _table([*rows, [last, _word("otherwise")]], "cases")
        if table.fits and len(rows) == 1:
            return _Part(f"<mrow><mo>{{</mo>{table.markup}</mrow>", table.width + 1, _BRANCH)
        clauses = [_joined([value, _MAY_BREAK, condition]) for value, condition in rows]
        return _series([*clauses, last], _MAY_BREAK, _word("else"), level=_BRANCH)


def _signed(sign: ast.unaryop, operand: _Part) -> _Part:
    prefix = _Part(f'<mo form="prefix">{_SIGNS[type(sign)]}</mo>', 1)
    return _joined([prefix, operand.within(_QUOTIENT)], _SUM)
