"""Numbers as people type them: 1e-8, 1.0D+3, 0.1+0.7i, 2*pi/3. Nothing is ever executed."""

import ast
import cmath
import math
import operator
import re
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainSerializer

LONGEST_EXPRESSION = 200
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "i": 1j, "j": 1j}
FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    **{
        name: getattr(np, name)
        for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "abs")
    },
    "radians": lambda degrees: degrees * math.pi / 180,
}
OPERATORS: dict[type, Callable[..., complex]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: lambda value: 0 - value,  # no negative zero, which would flip sqrt(-1)
}
REWRITES = (
    ("[\u2212\u2013]", "-"),  # typographic minus signs
    (r"\^", "**"),
    (r"(?<=[\d.])d(?=[-+]?\d)", "e"),  # Fortran exponents
    (r"(?<=[\d.])\s*[ij]\b", "j"),
    (r"(?<![\w.])0+(?=\d)", ""),  # leading zeros are decimal
)


def evaluate(value: Any) -> complex:
    if isinstance(value, bool) or not isinstance(value, int | float | complex | str):
        raise ValueError(f"expected a number, found {value!r:.60}")
    try:
        number = complex(_parse(value, CONSTANTS)) if isinstance(value, str) else complex(value)
    except ArithmeticError:
        number = complex("inf")
    if not cmath.isfinite(number):
        raise ValueError(f"{value!s:.60} is not a finite number")
    return number


def _parse(text: str, names: dict[str, Any]) -> Any:
    source = text.strip().lower()
    for pattern, replacement in REWRITES:
        source = re.sub(pattern, replacement, source)
    try:
        if len(source) > LONGEST_EXPRESSION:
            raise SyntaxError
        with np.errstate(all="ignore"):
            return _value(ast.parse(source, mode="eval").body, names)
    except (SyntaxError, ValueError):
        remedy = "Write it like 1e-8, 2*pi or 0.1+0.7j"
        if "," in text:
            remedy = "Use a decimal point, and put a list in brackets: [0.5, 1]"
        raise ValueError(f"{text!r:.60} is not a number. {remedy}") from None


def _value(node: ast.expr, names: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            return complex(number)
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_value(operand, names))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_value(left, names), _value(right, names))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            return FUNCTIONS[name](_value(argument, names))
    raise SyntaxError


def real(value: Any) -> float:
    number = evaluate(value)
    if number.imag:
        raise ValueError(f"expected a real number, found {value}")
    return number.real


def whole(value: Any) -> int:
    number = real(value)
    if number != int(number):
        raise ValueError(f"expected a whole number, found {value}")
    return int(number)


def evaluate_at(formula: float | str, points: np.ndarray) -> np.ndarray:
    """A formula in x, y and z, for points in rows; NaN where it is not real."""
    x, y, z = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).T
    values = _parse(str(formula), CONSTANTS | {"x": x, "y": y, "z": z}) + 0j * x
    return np.where(abs(values.imag) <= 1e-12 * abs(values), values.real, np.nan)


def _formula(value: Any) -> float | str:
    if not isinstance(value, str) or not re.search(r"\b[xyz]\b", value.lower()):
        return real(value)
    try:
        evaluate_at(value, np.ones((1, 3)))
    except ArithmeticError:
        raise ValueError(f"{value!r:.60} is not a finite number") from None
    return value


Formula = Annotated[float | str, BeforeValidator(_formula)]
Real = Annotated[float, BeforeValidator(real, float | str)]
Whole = Annotated[int, BeforeValidator(whole, int | str)]
Complex = Annotated[
    complex,
    BeforeValidator(evaluate, float | str),
    PlainSerializer(lambda z: f"{z.real!r}{z.imag:+}j"),
]
