"""Arrays and loops in LLVM's intermediate form, for one function that allocates its memory once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir

REAL, WHOLE, TRUTH = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
Value: TypeAlias = Any
Index: TypeAlias = Sequence[Value]


class UnsupportedError(Exception):
    """The graph holds something that only Numba can compile."""


@dataclass(frozen=True)
class Array:
    """``at`` writes the code for one entry wherever it is called, so chains of operations share a loop."""

    shape: tuple[Value, ...]
    at: Callable[[Index], Value]
    place: Callable[[Index], Value] | None = None


class Function:
    """Its head works out every length, and so the memory that its body needs."""

    def __init__(self, name: str, arguments: Sequence[Any]) -> None:
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(WHOLE, arguments), name)
        self.arguments = function.args
        self.head, self.code = (ir.IRBuilder(function.append_basic_block()) for _ in range(2))
        self._first, self._needed = self.code.block, WHOLE(1)
        self._slot = self.head.alloca(REAL.as_pointer())
        self._memory = self.code.load(self._slot)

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

    def stored_at(self, start: Callable[[], Value], shape: Index) -> Array:
        def place(index: Index) -> Value:
            return self.code.gep(start(), [self.offset(shape, index)])

        def at(index: Index) -> Value:
            value = self.code.load(place(index))
            return value if value.type in (REAL, WHOLE) else self.code.sext(value, WHOLE)

        return Array(tuple(shape), at, place)

    def empty(self, shape: Index) -> Array:
        if not shape:
            # A slot of its own can become a register.
            slot = self.head.alloca(REAL)
            return self.stored_at(lambda: self.late(slot), shape)
        start = self.code.gep(self._memory, [self._needed])
        # Rounding up to an odd number hides the sum from LLVM, which would take minutes to rearrange it.
        self._needed = self.head.or_(self.head.add(self._needed, self.size(shape)), WHOLE(1))
        return self.stored_at(lambda: self.late(start), shape)

    def put(self, array: Array, index: Index, value: Value) -> None:
        assert array.place is not None
        if value.type != REAL:
            raise UnsupportedError("an array of whole numbers that must be stored")
        self.code.store(value, array.place(index))

    def add(self, array: Array, index: Index, value: Value) -> None:
        self.put(array, index, self.code.fadd(array.at(index), value))

    def copy(self, array: Array, into: Array | None = None) -> Array:
        into = into or self.empty(array.shape)
        with self.each(array.shape) as index:
            self.put(into, index, array.at(index))
        return into

    @contextmanager
    def each(self, shape: Index) -> Iterator[list[Value]]:
        with ExitStack() as loops:
            yield [loops.enter_context(self._loop(length)) for length in shape]

    @contextmanager
    def _loop(self, length: Value) -> Iterator[Value]:
        code = self.code
        before, (test, body, after) = code.block, (code.append_basic_block() for _ in range(3))
        code.branch(test)
        code.position_at_end(test)
        i = code.phi(WHOLE)
        i.add_incoming(WHOLE(0), before)
        code.cbranch(code.icmp_signed("<", i, length), body, after)
        code.position_at_end(body)
        yield i
        i.add_incoming(code.add(i, WHOLE(1)), code.block)
        code.branch(test)
        code.position_at_end(after)

    def leave(self, status: Value) -> None:
        self.call("free", self._memory, gives=ir.VoidType())
        self.code.ret(status)

    def finish(self) -> str:
        with self.in_head():
            memory = self.call("malloc", self.code.mul(self._needed, WHOLE(8)), gives=REAL.as_pointer())
            with self.code.if_then(self.code.icmp_unsigned("==", memory, memory.type(None)), likely=False):
                # nutpie stops at a negative status.
                self.code.ret(WHOLE(-1))
            self.code.store(memory, self._slot)
            self.code.branch(self._first)
        return str(self.module)
