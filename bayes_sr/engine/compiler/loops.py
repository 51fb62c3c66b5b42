"""Arrays and loops in LLVM's intermediate form, for one function that allocates its memory once.

A loop takes `LANES` neighbouring entries at a time where it can. It then runs past an array's end, so every
array is followed by that many spare entries.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir

from bayes_sr.engine.compiler.machine import LANES

REAL, WHOLE, TRUTH = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
REALS, _ORDER = ir.VectorType(REAL, LANES), ir.VectorType(ir.IntType(32), LANES)
Value: TypeAlias = Any
Index: TypeAlias = Sequence[Value]


class UnsupportedError(Exception):
    """The graph holds something that only Numba can compile."""


@dataclass(frozen=True)
class Array:
    """``at`` writes the code for one entry wherever it is called, so chains of operations share a loop.

    If the array is ``wide``, it can also give the entries in all the lanes from there along its last axis.
    """

    shape: tuple[Value, ...]
    at: Callable[[Index], Value]
    wide: bool = False
    place: Callable[[Index], Value] | None = None


def has_lanes(value: Value) -> bool:
    return isinstance(value.type, ir.VectorType)


class Function:
    """Its head works out every length, and so the memory that its body needs."""

    def __init__(self, name: str, arguments: Sequence[Any]) -> None:
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(WHOLE, arguments), name)
        self.arguments = function.args
        self.head, self.code = (ir.IRBuilder(function.append_basic_block()) for _ in range(2))
        self._first, self._needed = self.code.block, WHOLE(0)
        self._slot = self.head.alloca(REAL.as_pointer())
        self._memory = self.code.load(self._slot)
        # The first argument is a size, so this is zero, but LLVM cannot know that.
        self._zero = self.head.lshr(self.arguments[0], WHOLE(63))
        # The counter of the loop being written, if that loop is wide.
        self._wide: Value = None

    def spread(self, *values: Value) -> list[Value]:
        """If any of these has lanes, the others are repeated in every lane."""

        def repeated(value: Value) -> Value:
            first = self.code.insert_element(ir.VectorType(value.type, LANES)(None), value, WHOLE(0))
            return self.code.shuffle_vector(first, first, _ORDER([0] * LANES))

        is_wide = any(map(has_lanes, values))
        return [repeated(value) if is_wide and not has_lanes(value) else value for value in values]

    def do(self, instruction: str, *values: Value) -> Value:
        return getattr(self.code, instruction)(*self.spread(*values))

    def call(self, name: str, *values: Value, gives: Any = REAL) -> Value:
        """A function of LLVM's or of the C library."""
        if name not in self.module.globals:
            ir.Function(self.module, ir.FunctionType(gives, [value.type for value in values]), name)
        return self.code.call(self.module.globals[name], values)

    @contextmanager
    def in_head(self) -> Iterator[None]:
        body, self.code = self.code, self.head
        try:
            yield
        finally:
            self.code = body

    def late(self, value: Value) -> Value:
        """A value from the body, which no length may depend on."""
        if self.code is self.head:
            raise UnsupportedError("a length that depends on a computed value")
        return value

    def size(self, shape: Index) -> Value:
        total = WHOLE(1)
        for length in shape:
            total = self.head.mul(total, length)
        return total

    def offset(self, shape: Index, index: Index) -> Value:
        total = WHOLE(0)
        for length, i in zip(shape, index, strict=True):
            total = self.code.add(self.code.mul(total, length), i)
        return total

    def stored_at(self, start: Callable[[], Value], shape: Index, wide: bool) -> Array:
        def place(index: Index) -> Value:
            entry = self.code.gep(start(), [self.offset(shape, index)])
            return (
                self.code.bitcast(entry, REALS.as_pointer()) if index and index[-1] is self._wide else entry
            )

        def at(index: Index) -> Value:
            value = self.code.load(place(index), align=4)
            return value if value.type in (REAL, REALS, WHOLE) else self.code.sext(value, WHOLE)

        return Array(tuple(shape), at, wide, place)

    def empty(self, shape: Index) -> Array:
        if not shape:
            # A slot of its own can become a register.
            slot = self.head.alloca(REAL)
            return self.stored_at(lambda: self.late(slot), shape, True)
        start, size = self.code.gep(self._memory, [self._needed]), self.size(shape)
        # Rounding also hides the sum from LLVM, which would take minutes to rearrange it.
        end = self.head.add(self.head.add(self._needed, size), WHOLE(2 * LANES - 1))
        self._needed = self.head.and_(end, WHOLE(-LANES))
        # Stray bits in the spare entries could be subnormal numbers, which are slow.
        self.code.store(REALS(None), self.code.bitcast(self.code.gep(start, [size]), REALS.as_pointer()), 8)
        return self.stored_at(lambda: self.late(start), shape, True)

    def put(self, array: Array, index: Index, value: Value) -> None:
        assert array.place is not None
        if value.type not in (REAL, REALS):
            raise UnsupportedError("an array of whole numbers that must be stored")
        if index and index[-1] is self._wide:
            value = self.spread(value, REALS(None))[0]
        self.code.store(value, array.place(index), 8)

    def add(self, array: Array, index: Index, value: Value) -> None:
        self.put(array, index, self.code.fadd(array.at(index), value))

    def copy(self, array: Array, into: Array | None = None) -> Array:
        into = into or self.empty(array.shape)
        with self.each(array.shape, array.wide and into.wide) as index:
            self.put(into, index, array.at(index))
        return into

    def reduced(self, array: Array, start: Value, combine: Callable[[Value, Value], Value]) -> Value:
        """All of a wide array's entries in one: first in each lane, and then across the lanes by halves."""
        code, slot, lanes = self.code, self.head.alloca(REALS), range(LANES)
        code.store(REALS([start] * LANES), slot)
        with self.each(array.shape, True) as index:
            left = self.spread(ir.VectorType(WHOLE, LANES)([*lanes]), code.sub(array.shape[-1], index[-1]))
            entries = self.do("select", code.icmp_signed("<", *left), array.at(index), start)
            code.store(combine(code.load(slot), entries), slot)
        total, half = code.load(slot), LANES
        while half := half // 2:
            total = combine(total, code.shuffle_vector(total, total, _ORDER([i ^ half for i in lanes])))
        return code.extract_element(total, WHOLE(0))

    @contextmanager
    def each(self, shape: Index, wide: bool = False) -> Iterator[list[Value]]:
        steps = [LANES if wide and axis == len(shape) else 1 for axis, _ in enumerate(shape, 1)]
        with ExitStack() as loops:
            index = [loops.enter_context(loop) for loop in map(self._loop, shape, steps)]
            self._wide = index[-1] if wide and index else None
            yield index

    @contextmanager
    def _loop(self, length: Value, step: int) -> Iterator[Value]:
        code = self.code
        before, (body, after) = code.block, (code.append_basic_block() for _ in range(2))
        code.cbranch(code.icmp_signed(">", length, WHOLE(0)), body, after)
        code.position_at_end(body)
        i = code.phi(WHOLE)
        i.add_incoming(WHOLE(0), before)
        yield i
        # The xor hides the count from LLVM, whose analysis of so many loops is most of its time.
        onward = code.xor(code.add(i, WHOLE(step)), self._zero)
        i.add_incoming(onward, code.block)
        code.cbranch(code.icmp_signed("<", onward, length), body, after)
        code.position_at_end(after)

    def leave(self, status: Value) -> None:
        self.call("free", self._memory, gives=ir.VoidType())
        self.code.ret(status)

    def finish(self) -> str:
        with self.in_head():
            size = self.code.mul(self.code.add(self._needed, WHOLE(1)), WHOLE(8))
            memory = self.call("malloc", size, gives=REAL.as_pointer())
            with self.code.if_then(self.code.icmp_unsigned("==", memory, memory.type(None)), likely=False):
                # nutpie stops at a negative status.
                self.code.ret(WHOLE(-1))
            self.code.store(memory, self._slot)
            self.code.branch(self._first)
        return str(self.module)
