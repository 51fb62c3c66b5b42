"""exp and log in every lane at once, which no library on every system offers.

They agree with NumPy's to a few units in the last place, but take a subnormal number for zero.
"""

import math
import sys
from collections.abc import Iterable

import numpy as np
from llvmlite import ir

from bayes_sr.engine.compiler.loops import REAL, REALS, WHOLE, Function, Value
from bayes_sr.engine.compiler.machine import LANES

_BITS, _FRACTION, _BIAS = ir.VectorType(WHOLE, LANES), 52, 1023
# ln 2 in two parts, of which the first times any exponent is exact.
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
# A number of this size has its whole part in its lowest bits.
_SHIFT = 1.5 * 2.0**_FRACTION


def _where(f: Function, x: Value, sign: str, bound: float, then: Value, otherwise: Value) -> Value:
    return f.do("select", f.code.fcmp_ordered(sign, *f.spread(x, REAL(bound))), then, otherwise)


def _fma(f: Function, x: Value, y: Value, z: Value) -> Value:
    return f.call(f"llvm.fmuladd.v{LANES}f64", *f.spread(x, y, z), gives=REALS)


def _series(f: Function, x: Value, coefficients: Iterable[float]) -> Value:
    *lower, total = map(REAL, coefficients)
    for coefficient in reversed(lower):
        total = _fma(f, total, x, coefficient)
    return total


def _exp(f: Function, x: Value) -> Value:
    """2^k exp(r), with k whole and r within half of ln 2."""
    shifted, r = _fma(f, x, REAL(1 / math.log(2)), REAL(_SHIFT + _BIAS)), x
    for part in _LN2:
        r = _fma(f, f.do("fsub", shifted, REAL(_SHIFT + _BIAS)), REAL(-part), r)
    power = f.code.bitcast(f.do("shl", f.code.bitcast(shifted, _BITS), WHOLE(_FRACTION)), REALS)
    value = f.do("fmul", power, _series(f, r, (1 / math.factorial(n) for n in range(14))))
    return _where(f, x, ">", 709.4, REAL(math.inf), _where(f, x, "<", -708.3, REAL(0), value))


def _log(f: Function, x: Value) -> Value:
    """k ln 2 + ln m, with m within a factor of root 2 of one, and ln m = 2 artanh((m - 1) / (m + 1))."""
    bits, (lowest, shift) = f.code.bitcast(x, _BITS), np.array([0.5**0.5, _SHIFT]).view(np.int64).tolist()
    k = f.do("ashr", f.do("sub", bits, WHOLE(lowest)), WHOLE(_FRACTION))
    m = f.code.bitcast(f.do("sub", bits, f.do("shl", k, WHOLE(_FRACTION))), REALS)
    k = f.do("fsub", f.code.bitcast(f.do("add", k, WHOLE(shift)), REALS), REAL(_SHIFT))
    s = f.do("fdiv", f.do("fsub", m, REAL(1)), f.do("fadd", m, REAL(1)))
    value = f.do("fmul", s, _series(f, f.do("fmul", s, s), (2 / n for n in range(1, 23, 2))))
    value = _where(f, x, "<", math.inf, _fma(f, k, REAL(math.log(2)), value), x)
    edge = _where(f, x, "<", 0, REAL(math.nan), REAL(-math.inf))
    return _where(f, x, "<", sys.float_info.min, edge, value)


def _log1p(f: Function, x: Value) -> Value:
    """The log of 1 + x as rounded, less what that rounding added."""
    u = f.do("fadd", x, REAL(1))
    added = f.do("fdiv", f.do("fsub", f.do("fsub", u, REAL(1)), x), u)
    return f.do("fsub", _log(f, u), _where(f, added, "<", 1, added, REAL(0)))


def _sqrt(f: Function, x: Value) -> Value:
    return f.call(f"llvm.sqrt.v{LANES}f64", x, gives=REALS)


IN_LANES = {"Exp": _exp, "Log": _log, "Log1p": _log1p, "Sqrt": _sqrt}
