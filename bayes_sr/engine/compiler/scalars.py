"""PyTensor's scalar operations in LLVM's intermediate form. Every number is a double or a 64-bit integer."""

import math
from collections.abc import Sequence
from functools import reduce

from llvmlite import ir

from bayes_sr.engine.compiler.loops import REAL, TRUTH, WHOLE, Function, UnsupportedError, Value

_KINDS = {"f": REAL, "i": WHOLE, "u": WHOLE, "b": TRUTH}
_LIBRARY = {
    **{name: f"llvm.{name.lower()}.f64" for name in ("Exp", "Log", "Sqrt")},
    **{name: name.lower() for name in ("Expm1", "Log1p", "Tanh")},
    "ArcSinh": "asinh",
    "GammaLn": "lgamma",
}
_COMPARISONS = {"EQ": "==", "NEQ": "!=", "GT": ">", "GE": ">=", "LT": "<", "LE": "<="}
# The instructions for doubles, and for integers.
_ARITHMETIC = {"Add": ("fadd", "add"), "Sub": ("fsub", "sub"), "Mul": ("fmul", "mul")}
_EXTREMES = {"Maximum": ">", "Minimum": "<", "ScalarMaximum": ">", "ScalarMinimum": "<"}


def kind_of(dtype: str) -> ir.Type:
    if dtype[0] not in _KINDS:
        raise UnsupportedError(dtype)
    return _KINDS[dtype[0]]


def cast(f: Function, value: Value, kind: ir.Type) -> Value:
    if value.type == kind:
        return value
    if isinstance(value, ir.Constant) and kind == REAL:
        return REAL(float(value.constant))
    if kind == TRUTH:
        return compare(f, "!=", value, value.type(0))
    if value.type == TRUTH:
        return f.code.select(value, kind(1), kind(0))
    return f.code.sitofp(value, REAL) if kind == REAL else f.code.fptosi(value, WHOLE)


def compare(f: Function, sign: str, x: Value, y: Value) -> Value:
    if REAL not in (x.type, y.type):
        return f.code.icmp_signed(sign, cast(f, x, WHOLE), cast(f, y, WHOLE))
    # As in NumPy, NaN is unequal to everything, and fails every other comparison.
    test = f.code.fcmp_unordered if sign == "!=" else f.code.fcmp_ordered
    return test(sign, cast(f, x, REAL), cast(f, y, REAL))


def apply(f: Function, name: str, values: Sequence[Value], kind: ir.Type = REAL) -> Value:
    """The operation whose class has this name, with a result of this kind."""
    code = f.code
    if name in _COMPARISONS:
        return compare(f, _COMPARISONS[name], *values)
    if name == "IsInf":
        return compare(f, "==", apply(f, "Abs", values), REAL(math.inf))
    if name == "IsNan":
        return compare(f, "!=", values[0], values[0])
    if name == "Switch":
        return code.select(cast(f, values[0], TRUTH), *(cast(f, value, kind) for value in values[1:]))
    values = [cast(f, value, kind) for value in values]
    x = values[0]
    if name in ("Cast", "Identity"):
        return x
    if name in ("AND", "OR") or (name, kind) == ("Mul", TRUTH):
        return reduce(code.or_ if name == "OR" else code.and_, values)
    if name == "Invert":
        return code.not_(x)
    if kind == TRUTH:
        raise UnsupportedError(f"{name} of truth values")
    if name in _ARITHMETIC:
        return reduce(getattr(code, _ARITHMETIC[name][kind == WHOLE]), values)
    if name in _EXTREMES:
        wins = code.or_(compare(f, _EXTREMES[name], *values), compare(f, "!=", x, x))
        return code.select(wins, *values)
    if name == "Neg":
        return apply(f, "Mul", [x, kind(-1)], kind)
    if name == "Sqr":
        return apply(f, "Mul", [x, x], kind)
    if name == "Abs":
        return code.select(compare(f, "<", x, kind(0)), apply(f, "Neg", [x], kind), x)
    if name == "Sign":
        below = code.select(compare(f, "<", x, kind(0)), kind(-1), x)
        return code.select(compare(f, ">", x, kind(0)), kind(1), below)
    if kind != REAL:
        raise UnsupportedError(f"{name} of whole numbers")
    return _real(f, name, *values)


def _real(f: Function, name: str, x: Value, y: Value = None, *_: Value) -> Value:
    code = f.code

    def of(name: str, value: Value) -> Value:
        return apply(f, name, [value])

    if name in _LIBRARY:
        return f.call(_LIBRARY[name], x)
    if name == "TrueDiv":
        return code.fdiv(x, y)
    if name == "Reciprocal":
        return code.fdiv(REAL(1), x)
    if name == "Pow":
        if isinstance(y, ir.Constant) and abs(y.constant) in (1, 2, 3, 4):
            product = apply(f, "Mul", [x] * int(abs(y.constant)))
            return product if y.constant > 0 else of("Reciprocal", product)
        return f.call("llvm.pow.f64", x, y)
    if name == "Sigmoid":
        return of("Reciprocal", code.fadd(REAL(1), of("Exp", of("Neg", x))))
    if name == "Softplus":
        return code.fadd(apply(f, "Maximum", [x, REAL(0)]), of("Log1p", of("Exp", of("Neg", of("Abs", x)))))
    if name == "Log1mexp":
        far, near = of("Log1p", of("Neg", of("Exp", x))), of("Log", of("Neg", of("Expm1", x)))
        return code.select(compare(f, "<", x, REAL(-math.log(2))), far, near)
    raise UnsupportedError(name)
