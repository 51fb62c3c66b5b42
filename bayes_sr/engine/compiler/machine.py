"""LLVM's part: machine code from its intermediate form, and that code loaded into this process."""

import os
import threading
from functools import cache
from typing import Any

import llvmlite.binding as llvm

# Entries that one instruction works on. LLVM splits it for a processor that takes fewer.
LANES = 8
# What every model's code is called with. `expand` is nutpie's way to record a draw. `each` evaluates a model
# at rows of points, and moves the table's first entry on to the next row of outputs.
_DRIVERS = """
define i64 @expand(i64 %size, i64 %expanded, double* %x, double* %out, i64* %table) {
start:
  br label %copy
copy:
  %i = phi i64 [0, %start], [%next, %copy]
  %from = getelementptr double, double* %x, i64 %i
  %to = getelementptr double, double* %out, i64 %i
  %entry = load double, double* %from
  store double %entry, double* %to
  %next = add i64 %i, 1
  %more = icmp slt i64 %next, %size
  br i1 %more, label %copy, label %end
end:
  ret i64 0
}

define i64 @each(i64 %address, i64 %rows, i64 %size, double* %x, double* %slope, double* %logp, i64* %table) {
start:
  %model = inttoptr i64 %address to i64 (i64, double*, double*, double*, i64*)*
  %second = getelementptr i64, i64* %table, i64 1
  %width = load i64, i64* %second
  %bytes = mul i64 %width, 8
  br label %test
test:
  %i = phi i64 [0, %start], [%next, %row]
  %worst = phi i64 [0, %start], [%either, %row]
  %more = icmp slt i64 %i, %rows
  br i1 %more, label %row, label %end
row:
  %offset = mul i64 %i, %size
  %point = getelementptr double, double* %x, i64 %offset
  %value = getelementptr double, double* %logp, i64 %i
  %status = call i64 %model(i64 %size, double* %point, double* %slope, double* %value, i64* %table)
  %either = or i64 %worst, %status
  %out = load i64, i64* %table
  %onward = add i64 %out, %bytes
  store i64 %onward, i64* %table
  %next = add i64 %i, 1
  br label %test
end:
  ret i64 %worst
}
"""
_LOCK = threading.RLock()
# Code lives only as long as its engine.
_ENGINES: list[Any] = []


@cache
def processor() -> tuple[str, str, str]:
    """The system, the model of processor and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # Numba's way to name another, as for a virtual machine that misreports its own.
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    found = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), name, os.environ.get("NUMBA_CPU_FEATURES", found)


def _machine(level: int) -> Any:
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    # The choices that Numba makes for code that is loaded at once, on each family of processors.
    placing = "static" if target.name.startswith("x86") else "pic" if "ppc" in target.name else "default"
    return target.create_target_machine(name, features, level, placing, "jitdefault", jit=True)


def object_code(assembly: str) -> bytes:
    with _LOCK:
        machine, module = _machine(1), llvm.parse_assembly(assembly)
        module.triple, module.data_layout = processor()[0], str(machine.target_data)
        module.verify()
        # LLVM's usual passes take longer than all the rest, and find nothing more.
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(1)))
        return bytes(machine.emit_object(module))


def load(code: bytes, *names: str) -> list[int]:
    """The addresses of these functions."""
    with _LOCK:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(0))
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _ENGINES.append(engine)
        addresses = [engine.get_function_address(name) for name in names]
    # A function that is missing has the address zero, and calling that would crash the process.
    if not all(addresses):
        raise RuntimeError(f"the machine code lacks {' or '.join(names)}")
    return addresses


@cache
def drivers() -> dict[str, int]:
    return dict(zip(("expand", "each"), load(object_code(_DRIVERS), "expand", "each"), strict=True))
