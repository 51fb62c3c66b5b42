"""PyTensor's scalar operations in LLVM's intermediate form. Every number is a double or a 64-bit integer."""

import math
from collections.abc import Sequence
from functools import partial, reduce

from llvmlite import ir

from bayes_sr.engine.compiler.lanes import IN_LANES
from bayes_sr.engine.compiler.loops import REAL, TRUTH, WHOLE, Function, UnsupportedError, Value, has_lanes
from bayes_sr.engine.compiler.machine import LANES

_KINDS = {"f": REAL, "i": WHOLE, "u": WHOLE, "b": TRUTH}
_LIBRARY = {
    **{name: f"llvm.{name.lower()}.f64" for name in ("Exp", "Log", "Sqrt")},
    **{name: name.lower() for name in ("Expm1", "Log1p", "Tanh")},
    "ArcSinh": "asinh",
    "GammaLn": "lgamma",
}
_ONE_AT_A_TIME = {*_LIBRARY, "Log1mexp"} - {*IN_LANES}
_POWERS = (-4, -3, -2, -1, 1, 2, 3, 4)
_COMPARISONS = {"EQ": "==", "NEQ": "!=", "GT": ">", "GE": ">=", "LT": "<", "LE": "<="}
# The instructions for doubles, and for integers.
_ARITHMETIC = {"Add": ("fadd", "add"), "Sub": ("fsub", "sub"), "Mul": ("fmul", "mul")}
_EXTREMES = {"Maximum": ">", "Minimum": "<", "ScalarMaximum": ">", "ScalarMinimum": "<"}


def kind_of(dtype: str) -> ir.Type:
    if dtype[0] not in _KINDS:
        raise UnsupportedError(dtype)
    return _KINDS[dtype[0]]


def _kind(value: Value) -> ir.Type:
    return value.type.element if has_lanes(value) else value.type


def takes_lanes(name: str, exponent: object = None) -> bool:
    """Not if the operation needs the C library, whose functions take one number at a time."""
    return exponent in _POWERS if name == "Pow" else name not in _ONE_AT_A_TIME


def cast(f: Function, value: Value, kind: ir.Type) -> Value:
    if _kind(value) == kind:
        return value
    if isinstance(value, ir.Constant) and kind == REAL:
        return REAL(float(value.constant))
    if kind == TRUTH:
        return compare(f, "!=", value, _kind(value)(0))
    if _kind(value) == TRUTH:
        return f.do("select", value, kind(1), kind(0))
    convert = f.code.sitofp if kind == REAL else f.code.fptosi
    return convert(value, ir.VectorType(kind, LANES) if has_lanes(value) else kind)


def compare(f: Function, sign: str, x: Value, y: Value) -> Value:
    if REAL not in (_kind(x), _kind(y)):
        return f.code.icmp_signed(sign, *f.spread(cast(f, x, WHOLE), cast(f, y, WHOLE)))
    # As in NumPy, NaN is unequal to everything, and fails every other comparison.
    test = f.code.fcmp_unordered if sign == "!=" else f.code.fcmp_ordered
    return test(sign, *f.spread(cast(f, x, REAL), cast(f, y, REAL)))


def apply(f: Function, name: str, values: Sequence[Value], kind: ir.Type = REAL) -> Value:
    """The operation whose class has this name, with a result of this kind."""
    if name in _COMPARISONS:
        return compare(f, _COMPARISONS[name], *values)
    if name == "IsInf":
        return compare(f, "==", apply(f, "Abs", values), REAL(math.inf))
    if name == "IsNan":
        return compare(f, "!=", values[0], values[0])
    if name == "Switch":
        return f.do("select", cast(f, values[0], TRUTH), *(cast(f, value, kind) for value in values[1:]))
    values = [cast(f, value, kind) for value in values]
    x = values[0]
    if name in ("Cast", "Identity"):
        return x
    if name in ("AND", "OR") or (name, kind) == ("Mul", TRUTH):
        return reduce(partial(f.do, "or_" if name == "OR" else "and_"), values)
    if name == "Invert":
        return f.code.not_(x)
    if kind == TRUTH:
        raise UnsupportedError(f"{name} of truth values")
    if name in _ARITHMETIC:
        return reduce(partial(f.do, _ARITHMETIC[name][kind == WHOLE]), values)
    if name in _EXTREMES:
        wins = f.do("or_", compare(f, _EXTREMES[name], *values), compare(f, "!=", x, x))
        return f.do("select", wins, *values)
    if name == "Neg":
        return apply(f, "Mul", [x, kind(-1)], kind)
    if name == "Sqr":
        return apply(f, "Mul", [x, x], kind)
    if name == "Abs":
        return f.do("select", compare(f, "<", x, kind(0)), apply(f, "Neg", [x], kind), x)
    if name == "Sign":
        below = f.do("select", compare(f, "<", x, kind(0)), kind(-1), x)
        return f.do("select", compare(f, ">", x, kind(0)), kind(1), below)
    if kind != REAL:
        raise UnsupportedError(f"{name} of whole numbers")
    return _real(f, name, *values)


def _real(f: Function, name: str, x: Value, y: Value = None, *_: Value) -> Value:
    def of(name: str, value: Value) -> Value:
        return apply(f, name, [value])

    if name in IN_LANES and has_lanes(x):
        return IN_LANES[name](f, x)
    if name in _LIBRARY:
        return f.call(_LIBRARY[name], x)
    if name == "TrueDiv":
        return f.do("fdiv", x, y)
    if name == "Reciprocal":
        return f.do("fdiv", REAL(1), x)
    if name == "Pow":
        if isinstance(y, ir.Constant) and y.constant in _POWERS:
            product = apply(f, "Mul", [x] * int(abs(y.constant)))
            return product if y.constant > 0 else of("Reciprocal", product)
        return f.call("llvm.pow.f64", x, y)
    if name == "Sigmoid":
        return of("Reciprocal", f.do("fadd", REAL(1), of("Exp", of("Neg", x))))
    if name == "Softplus":
        return f.do(
            "fadd", apply(f, "Maximum", [x, REAL(0)]), of("Log1p", of("Exp", of("Neg", of("Abs", x))))
        )
    if name == "Log1mexp":
        far, near = of("Log1p", of("Neg", of("Exp", x))), of("Log", of("Neg", of("Expm1", x)))
        return f.do("select", compare(f, "<", x, REAL(-math.log(2))), far, near)
    raise UnsupportedError(name)
