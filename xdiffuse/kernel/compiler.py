"""From the text of a function to machine code for this processor, by LLVM."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from xdiffuse.kernel import cache
from xdiffuse.kernel.function import Function
from xdiffuse.kernel.notice import compiling

_SYMBOL = "xdiffuse_stage"
_LOCK = threading.Lock()
_ADDRESSES: dict[Hashable, int] = {}
_compiler: _Compiler | None = None


class CompileError(Exception):
    """LLVM does not work here. A fault in a formula is another kind of error."""


class _Compiler:
    def __init__(self) -> None:
        from llvmlite import binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on every system
            features = ""
        target = llvm.Target.from_triple(llvm.get_process_triple())
        # Code is placed and linked just as numba does it, which is what is proven on every system.
        relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
        options = {"cpu": llvm.get_host_cpu_name(), "features": features, "opt": 2, "reloc": relocation}
        self.register_lanes = 16 if "+avx512f" in features else 8
        self._llvm, self._identity = llvm, (target.triple, options, llvm.llvm_version_info)
        self._new_machine = partial(target.create_target_machine, **options, codemodel="jitdefault", jit=True)
        self._machine = self._new_machine()
        self._engines: dict[str, Any] = {}

    def load(self, label: str, function: Function) -> int:
        text = function.text(_SYMBOL)
        name = cache.file_name(label, text, self._identity)
        if name not in self._engines:
            if (code := cache.load(name)) is None:
                with compiling():
                    code = self._machine.emit_object(self._optimised(text))
                cache.save(name, code)
            self._engines[name] = self._linked(code)
        return self._engines[name].get_function_address(_SYMBOL)

    def _linked(self, code: bytes) -> Any:
        """An engine for each function: llvmlite's allocator for ARM can abort when it reuses a block of memory."""
        llvm = self._llvm
        empty = llvm.parse_assembly("")
        engine = llvm.create_mcjit_compiler(empty, self._new_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine

    def _optimised(self, text: str) -> Any:
        """The code is written for vectors already, so it only needs its variables in registers and its waste cut."""
        llvm = self._llvm
        module = llvm.parse_assembly(text)
        module.triple, module.data_layout = self._machine.triple, str(self._machine.target_data)
        module.verify()
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_sccp_pass()
        passes.add_aggressive_dce_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, llvm.create_pass_builder(self._machine, llvm.create_pipeline_tuning_options()))
        return module


def compiled(label: Callable[[], str], write: Callable[..., Function], *arguments: Hashable) -> int:
    """The address of the function that ``write`` makes of the lanes in a register and these arguments."""
    global _compiler
    key = (write, *arguments)
    if (address := _ADDRESSES.get(key)) is not None:
        return address
    with _LOCK:
        if key not in _ADDRESSES:
            try:
                _compiler = _compiler or _Compiler()
            except Exception as error:
                raise CompileError(f"{type(error).__name__}: {error}") from error
            function = write(_compiler.register_lanes, *arguments)
            try:
                _ADDRESSES[key] = _compiler.load(label(), function)
            except Exception as error:
                raise CompileError(f"{type(error).__name__}: {error}") from error
        return _ADDRESSES[key]
