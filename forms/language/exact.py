"""A graph with no rounding: in rationals while that is possible, and in balls from there on.

Values are object arrays of python-flint's `fmpq` and `arb`, mixed freely. A ball that is not
finite stands for a value that is undefined, or not known to be defined. Inputs that are `Scaled`
stay so for as long as they are only added and multiplied.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from morrey.forms.language import budget, graph, scaled, stretches
from morrey.forms.language.graph import Node
from morrey.forms.language.scaled import Scaled

type Number = fmpq | arb
type Inputs = Mapping[str, np.ndarray | Scaled]

# Rationals grow with the degree of an expression. Past this, balls are used from the start.
MAX_EXACT_DEGREE = 200
# A sum of fractions with unrelated denominators grows with its length, and would take more than
# linear time. Past this many bits it is finished in balls.
MAX_SUM_BITS = 8000

# Up to this many bits, a bound on the length of numbers is quicker than measuring them.
_SHORT = 768
_LONGEST_SCALED = 2 * _SHORT + 1  # past this, lowest terms are worth their price
_CALL_COST = 60  # of a Python function, for each element
# Arb reduces an angle modulo 2π at as many bits as the angle has, if that is below this.
_LONGEST_ANGLE = 2**16
_LARGE_ANGLE = arb(2**1024)

_UNDEFINED = arb.nan()
_RING: dict[str, Any] = {"add": operator.add, "mul": operator.mul, "neg": operator.neg}
_OPPOSITES = {"<": operator.ge, "<=": operator.gt, "==": operator.ne}


def rational(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def fraction(value: Number) -> Fraction:
    """A rational, or the midpoint of a ball."""
    if isinstance(value, fmpq):
        return Fraction(int(value.p), int(value.q))
    mantissa, exponent = (int(part) for part in value.mid().man_exp())
    if abs(exponent) > 2**16:
        raise OverflowError("the number is too large or too small to write down")
    return mantissa * Fraction(2) ** exponent


def is_defined(value: Number) -> bool:
    return isinstance(value, fmpq) or value.is_finite()


def bits(*arrays: Any) -> int:
    """The height of the longest rational, or 0 if there are only balls. It only sets prices."""
    return max(map(_bits, arrays))


def _bits(array: Any) -> int:
    if isinstance(array, Scaled):
        return max(_bits(array.numerators), array.denominator.bit_length())
    numbers = np.ravel(np.asarray(array, dtype=object))
    if len(numbers) and type(numbers[0]) is int:  # and so are the others
        return max(map(int.bit_length, numbers))
    # Not `map(fmpq.height_bits, …)`, which would read a ball's memory as a rational's.
    return int(max([x.height_bits() for x in numbers if type(x) is fmpq], default=0))


def cost(length: int, other_length: int) -> int:
    """Of one of + − × ÷, on rationals of these heights or on balls at the current precision."""
    in_balls = budget.integer_cost(max(length, other_length) + ctx.prec, ctx.prec) // 4
    return budget.rational_cost(length, other_length) + in_balls


def spend(operations: int, length: int) -> None:
    """Pay for that many of + − × ÷, on numbers of up to `length` bits."""
    budget.spend(operations * cost(length, length))


class _Values(NamedTuple):
    numbers: Any
    bits: int  # no rational among them is longer, and with 0 there is none


def evaluate(output: Node, inputs: Inputs) -> Any:
    """The output for each element of the inputs, at python-flint's current precision."""
    if output.op == "==" and _degree(output) > MAX_EXACT_DEGREE:
        # Balls show no equality, so a constraint such as det F = 1 is evaluated on its own.
        parts = [_evaluate(arg, inputs) for arg in output.args]
        numbers = _step(output, [_Values(part, bits(part)) for part in parts]).numbers
        return np.asarray(numbers, dtype=object)[()]
    return _evaluate(output, inputs)


def _evaluate(output: Node, inputs: Inputs) -> Any:
    nodes = graph.ordered([output])
    budget.spend(graph.NODE_COST * len(nodes))
    in_balls = _degree(output) > MAX_EXACT_DEGREE
    last_use = {arg: node for node in nodes for arg in node.args}
    known: dict[Node, _Values] = {}
    triples: dict[tuple[Node, ...], Any] = {}  # the stretches of a matrix are found together
    for node in nodes:
        if node.op in graph.STRETCHES:
            if node.args not in triples:
                triples[node.args] = _stretches([known[arg] for arg in node.args])
            known[node] = _Values(triples[node.args][graph.STRETCHES.index(node.op)], 0)
        elif node.args:
            known[node] = _step(node, [known[arg] for arg in node.args])
        else:
            known[node] = _leaf(node, inputs, in_balls)
        for arg in node.args:
            if last_use[arg] is node:
                known.pop(arg, None)
    result = known[output].numbers
    return result if isinstance(result, Scaled) else np.asarray(result, dtype=object)[()]


def _leaf(node: Node, inputs: Inputs, in_balls: bool) -> _Values:
    if node.op in ("pi", "outside"):
        return _Values(arb.pi() if node.op == "pi" else _UNDEFINED, 0)
    if node.op == "const":
        spend(1, max(node.leaf.numerator.bit_length(), node.leaf.denominator.bit_length()))
    numbers: Any = inputs[node.leaf] if node.op == "var" else rational(node.leaf)
    length = bits(numbers)
    budget.spend(np.size(numbers) * cost(length, 0))
    return _Values(_each(arb)(scaled.plain(numbers)), 0) if in_balls else _Values(numbers, length)


def _stretches(entries: list[_Values]) -> Any:
    count = max(np.size(entry.numbers) for entry in entries)
    budget.spend(count * sum(cost(entry.bits, 0) for entry in entries))
    return np.frompyfunc(stretches.enclose, 9, 3)(*(scaled.plain(x.numbers) for x in entries))


def _step(node: Node, args: list[_Values]) -> _Values:
    operate = _operate_scaled
    if not _stays_scaled(node, args):
        operate, args = _operate, list(map(_in_lowest_terms, args))
    price, length = _price(node, args)
    budget.spend(price * max(np.size(arg.numbers) for arg in args))
    numbers = operate(node, [arg.numbers for arg in args])
    return _Values(numbers, length if length <= _SHORT else bits(numbers))


def _stays_scaled(node: Node, args: list[_Values]) -> bool:
    """Whether this is a short step of a polynomial, on `Scaled` operands and constants."""
    kinds = {type(arg.numbers) for arg in args}
    if Scaled not in kinds or not kinds <= {Scaled, fmpq}:
        return False
    whole_power = node.op == "pow" and graph.integer(node.args[1]) is not None
    return (node.op in _RING or whole_power) and _price(node, args)[1] <= _LONGEST_SCALED


def _in_lowest_terms(values: _Values) -> _Values:
    if not isinstance(values.numbers, Scaled):
        return values
    return _Values(values.numbers.rationals, bits(values.numbers.rationals))


def _price(node: Node, args: list[_Values]) -> tuple[int, int]:
    """The cost of the node for one element, and a bound on the length of its result."""
    lengths = [arg.bits for arg in args]
    product = budget.integer_cost(ctx.prec, ctx.prec)  # of two balls
    if node.op in ("neg", "abs"):
        return cost(lengths[0], 0), lengths[0]
    if node.op in ("add", "mul", "div"):
        call = _CALL_COST + product if node.op == "div" else 0
        return call + cost(*lengths), sum(lengths) + 1 if all(lengths) else 0
    if node.op in graph.BRANCHES:
        return 2 * _CALL_COST + cost(*lengths[:2]) + cost(max(lengths), 0), max(lengths[2:])
    if node.op == "pow" and (n := graph.integer(node.args[1])) is not None:
        base = lengths[0] if n * lengths[0] <= _SHORT else bits(args[0].numbers)
        length = max(n, 1) * base
        squarings = n.bit_length() * product + budget.integer_cost(length, length) // 2
        return _CALL_COST + squarings, length
    series = {"sqrt": 1, "pow": 24}.get(node.op, 8) * product
    return 2 * _CALL_COST + series + cost(max(lengths), 0), int(node.op == "sqrt")


def _operate_scaled(node: Node, args: list[Any]) -> Any:
    if node.op == "pow":
        return args[0] ** graph.integer(node.args[1])
    return _RING[node.op](*map(scaled.of, args))


def _operate(node: Node, args: list[Any]) -> Any:
    match node.op:
        case "add" | "mul" | "neg":
            return _RING[node.op](*(np.asarray(arg, dtype=object) for arg in args))
        case "div":
            return _each(_divide)(*args)
        case "pow" if (n := graph.integer(node.args[1])) is not None:
            return _each(functools.partial(_integer_power, n=n))(args[0])
        case "pow":
            return _each(functools.partial(_power, node.args[0].nonnegative))(*args)
        case "sqrt":
            return _each(functools.partial(_sqrt, node.args[0].nonnegative))(*args)
        case "abs":
            return _each(abs)(*args)
        case "<" | "<=" | "==":
            return _each(functools.partial(_branch, node.op))(*args)
    return _each(functools.partial(_elementary, node.op))(*args)


def total(values: np.ndarray | Scaled) -> Number:
    """The sum of an array, by halves."""
    if isinstance(values, Scaled):
        if type(values.numerators[0]) is int:  # then the sum is hardly longer than its terms
            return fmpq(values.numerators.sum(), values.denominator)
        values = values.rationals
    length = bits(values)
    while len(values) > 1:
        half = len(values) // 2
        spend(half, length)
        pairs = values[:half] + values[half : 2 * half]
        left_over = values[2 * half :]
        values = np.concatenate([pairs, left_over])
        if (length := bits(values)) > MAX_SUM_BITS:
            values, length = _each(_bounded)(values), MAX_SUM_BITS
    result: Number = values[0]
    return result


def _bounded(x: Number) -> Number:
    return arb(x) if isinstance(x, fmpq) and x.height_bits() > MAX_SUM_BITS else x


def _each(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arrays: np.frompyfunc(function, len(arrays), 1)(*arrays)


class _Degrees(NamedTuple):
    numerator: float
    denominator: float


@functools.lru_cache(maxsize=16)
def _degree(output: Node) -> float:
    """About how many times longer than its inputs an exact result can be.

    It only chooses between rationals and balls, so no proof depends on its value.
    """

    def visit(node: Node, args: list[_Degrees]) -> _Degrees:
        if not args:
            return _Degrees(1 if node.op == "var" else 0.1, 0)
        p, q = args[0]  # the operands are p/q and r/s
        r, s = args[-1]
        match node.op:
            case "add":
                return _Degrees(max(p + s, r + q), q + s)
            case "mul":
                return _Degrees(p + r, q + s)
            case "div":
                return _Degrees(p + s, q + r)
            case "pow":
                # As a float, so that a tower of powers ends in infinity and not in an error.
                n = float(graph.integer(node.args[1]) or 1)
                return _Degrees(n * p, n * q)
        return _Degrees(max(arg.numerator for arg in args), max(arg.denominator for arg in args))

    every_node = graph.ordered([output])
    return max(sum(degrees) for degrees in graph.fold(every_node, visit))


def _elementary(function: str, x: Number) -> Number:
    """Arb's function of that name, such as exp or acos."""
    ball = arb(x)
    if function in ("sin", "cos", "tan") and abs(ball) > _LARGE_ANGLE:
        budget.spend(budget.integer_cost(_LONGEST_ANGLE, _LONGEST_ANGLE) // 8)
    return getattr(ball, function)() if ball.is_finite() else _UNDEFINED


def _divide(a: Number, b: Number) -> Number:
    return a / b if b != 0 and is_defined(b) else _UNDEFINED


def _integer_power(x: Number, n: int) -> Number:
    if isinstance(x, fmpq):
        return x**n
    if not x.is_finite():
        return _UNDEFINED
    if x.contains(0) and n > 0:  # Arb's general power gives up on such a ball
        return arb(0, abs(x).upper() ** n)
    return x**n


def _power(nonnegative: bool, base: Number, exponent: Number) -> Number:
    if not (is_defined(base) and is_defined(exponent)):
        return _UNDEFINED
    if exponent == 0:  # 0^0 is 1, however the exponent comes to be 0
        return arb(1)
    if abs(exponent) > graph.MAX_INTEGER_POWER:  # Arb may square up to 64 times
        budget.spend(128 * (200 + budget.integer_cost(ctx.prec, ctx.prec)))
    ball = arb(base)
    whole = isinstance(exponent, fmpq) and exponent.q == 1
    if ball.contains(0):
        defined = exponent > 0 and (whole or nonnegative or ball.is_zero())
        return arb(0, abs(ball).upper() ** arb(exponent)) if defined else _UNDEFINED
    return ball ** arb(exponent)


def _sqrt(nonnegative: bool, x: Number) -> Number:
    ball = arb(x)
    if not ball.is_finite():
        return _UNDEFINED
    if ball.is_zero():
        return fmpq(0)
    if nonnegative and ball.contains(0):  # its negative part is only the ball's slack
        return arb(0, ball.upper().sqrt())
    return ball.sqrt()


def _branch(comparison: str, left: Number, right: Number, then: Number, other: Number) -> Number:
    if not (is_defined(left) and is_defined(right)):
        return _UNDEFINED
    # A comparison of balls is true only if it is true for all of their points.
    holds, fails = graph.BRANCHES[comparison], _OPPOSITES[comparison]
    difference = left - right
    if holds(difference, 0):
        return then
    if fails(difference, 0):
        return other
    if is_defined(then) and is_defined(other):
        return arb(then).union(arb(other))
    return _UNDEFINED
