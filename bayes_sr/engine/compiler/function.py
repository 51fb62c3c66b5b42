"""A model's graph as one native function, in the signature that nutpie calls."""

from llvmlite import ir

from bayes_sr.engine.compiler.emit import Emitter
from bayes_sr.engine.compiler.loops import REAL, WHOLE, Array, Function, UnsupportedError, Value
from bayes_sr.engine.compiler.machine import object_code
from bayes_sr.engine.compiler.scalars import apply, cast, compare
from bayes_sr.engine.gradient import Graph

_STORED = {"float64": REAL, "int64": WHOLE, "int32": ir.IntType(32)}
# nutpie takes this status for a divergence.
_NOT_FINITE = 4


def compile_graph(graph: Graph) -> bytes:
    """The object code of ``logp(size, x, gradient, value, table)``, for a table as `native` lays it out."""
    f = Function("logp", [WHOLE, *[REAL.as_pointer()] * 3, WHOLE.as_pointer()])
    size, x, gradient, value, table = f.arguments

    def entry(row: int, column: int = 0) -> Value:
        return f.head.load(f.head.gep(table, [WHOLE(3 * row + column)]))

    def array(start: Value, row: int, ndim: int) -> Array:
        return f.stored_at(lambda: start, [entry(row, axis + 1) for axis in range(ndim)])

    known, slopes = {}, []
    for row, free in enumerate(graph.free, 1):
        known[free] = array(f.head.gep(x, [entry(row)]), row, free.ndim)
        slopes.append(array(f.head.gep(gradient, [entry(row)]), row, free.ndim))
    for row, data in enumerate(graph.data, len(known) + 1):
        if data.dtype not in _STORED:
            raise UnsupportedError(data.dtype)
        known[data] = array(f.head.inttoptr(entry(row), _STORED[data.dtype].as_pointer()), row, data.ndim)

    emitter, code, first_output = Emitter(f, known, graph.results), f.code, len(slopes) + 1
    logp, *outputs = emitter.arrays([graph.results[0], *graph.results[first_output:]])
    total = f.copy(logp)
    code.store(total.at(()), value)
    with code.if_then(compare(f, "!=", entry(0), WHOLE(0))):
        # Whoever asks for the outputs has no use for the gradient.
        start = f.head.inttoptr(entry(0), REAL.as_pointer())
        for output in outputs:
            with f.each(output.shape) as index:
                code.store(cast(f, output.at(index), REAL), code.gep(start, [f.offset(output.shape, index)]))
            start = f.head.gep(start, [f.size(output.shape)])
        f.leave(WHOLE(0))
    for result, slope in zip(emitter.arrays(graph.results[1:first_output]), slopes, strict=True):
        f.copy(result, slope)
    with f.each([size]) as index:
        f.add(total, (), code.load(code.gep(gradient, index)))
    finite = compare(f, "<", apply(f, "Abs", [total.at(())]), REAL(float("inf")))
    f.leave(code.select(finite, WHOLE(0), WHOLE(_NOT_FINITE)))
    return object_code(f.finish())
