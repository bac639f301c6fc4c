"""Every use of numba beyond its stable interface.

Setting an attribute that numba has renamed would succeed, and change nothing. So each part is
looked for first, and without it nothing starts. pyproject.toml admits only tested releases.
"""

import pickle
import pkgutil
import sys
from collections.abc import Sequence
from copy import copy
from operator import attrgetter
from typing import Any

import numba

from . import CompilerError

NO_ALLOCATOR = {"_nrt": False}  # without numba's runtime, code that allocates fails to compile
NO_C_WRAPPER = {"no_cfunc_wrapper": True}
# A cached file names a class that an upgrade has renamed, or a loss of power has cut it short.
_UNREADABLE = (AttributeError, ImportError, EOFError, pickle.UnpicklingError)
_BLAS = "scipy.linalg.cython_blas"


def _part(path: str, *members: str) -> Any:
    """`numba.PATH`, which must have the members."""
    try:
        part = pkgutil.resolve_name(f"numba.{path}")
    except (ImportError, AttributeError) as error:
        raise _missing(path) from error
    _require(part, path, *members)
    return part


def _require(owner: Any, title: str, *members: str) -> None:
    for member in members:
        try:
            attrgetter(member)(owner)
        except AttributeError as error:
            raise _missing(f"{title}.{member}") from error


def _missing(name: str) -> CompilerError:
    return CompilerError(
        f"numba {numba.__version__} lacks {name}, so its compiled code cannot be trusted; "
        "install myoedge again with pip, which takes a numba that was tested"
    )


cgutils = _part(
    "core.cgutils",
    *("int32_t", "intp_t", "gep_inbounds", "get_item_pointer", "get_or_insert_function"),
    *("alloca_once_value", "unpack_tuple"),
)
AttributeTemplate: Any = _part("core.typing.templates.AttributeTemplate")
event = _part("core.event", "Listener", "register")
trailing_zeros = _part("cpython.unsafe.numbers.trailing_zeros")
_registry = _part("core.registry", "cpu_target")
_FunctionCache: Any = _part(
    "core.caching.FunctionCache", "cache_path", "load_overload", "_load_overload"
)
_CacheFile: Any = _part("core.caching.IndexDataCacheFile", "save", "load", "_load_index")
_Library: Any = _part(
    "core.codegen.JITCodeLibrary",
    *("_optimize_functions", "_optimize_final_module", "_finalize_final_module"),
    *("_finalize_dynamic_globals", "get_pointer_to_function"),
)
_Compiler: Any = _part("core.compiler.Compiler", "define_pipelines")
_part("core.callconv.CPUCallConv", "get_function_type", "call_function")
_part("core.compiler.CompileResult", "library", "fndesc", "signature")
_part(
    "core.cpu.CPUContext",
    *("call_conv", "get_abi_sizeof", "get_data_type", "get_value_as_data", "make_array"),
    "unpack_value",
)
_part("core.cpu.CPUTargetOptions", *NO_ALLOCATOR, *NO_C_WRAPPER)


class _LabelledFile(_CacheFile):
    """numba writes its index before the code, so the index can point at an older build's file."""

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (self._source_stamp, key, code))

    def load(self, key: Any) -> Any:
        try:
            entry = super().load(key)
        except _UNREADABLE:
            return None
        return entry[2] if entry and entry[:2] == (self._source_stamp, key) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except _UNREADABLE:
            return {}


class _UnfinishedLibrary(_Library):
    """Never optimised, nor made machine code. The kernel that links it does both, once."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """numba would store a pointer in the machine code, for calls from Python."""
        codegen = copy(self._codegen)
        codegen.set_env = lambda *_: None
        return codegen


class HelperCompiler(_Compiler):
    """For a function that only compiled code calls."""

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _UnfinishedLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


class _QuickCache(_FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which finished code has no use for."""
        return self._load_overload(signature, context)


def cache_on_disk(dispatcher: Any, stamp: str) -> None:
    """Keep a function's compiled code for as long as `stamp` stays the same."""
    _require(dispatcher, "Dispatcher", "_cache", "overloads", "py_func")
    cache = _QuickCache(dispatcher.py_func)
    _require(cache, "FunctionCache", "_cache_file._source_stamp", "_impl.filename_base")
    cache._cache_file = _LabelledFile(cache.cache_path, cache._impl.filename_base, stamp)
    dispatcher._cache = cache


def is_compiled(dispatcher: Any) -> bool:
    """In memory or on disk, for any types."""
    return bool(dispatcher.overloads or dispatcher._cache._cache_file._load_index())


def compile_function(dispatcher: Any, argument_types: Sequence[Any]) -> tuple[int, Any]:
    """Compile or load it. Returns the address that `emit_call` takes, and the result's type."""
    dispatcher.compile(tuple(argument_types))
    compiled = dispatcher.overloads[tuple(argument_types)]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return address, compiled.signature.return_type


def procedure_type(context: Any, argument_types: Sequence[Any]) -> Any:
    """The LLVM type of a compiled function that returns nothing."""
    return context.call_conv.get_function_type(numba.types.none, argument_types)


def emit_call(
    context: Any, builder: Any, procedure: Any, argument_types: Sequence[Any], values: Any
) -> Any:
    """Call a function of `procedure_type`. The value is whether it raised."""
    status, _ = context.call_conv.call_function(
        builder, procedure, numba.types.none, argument_types, values
    )
    return status.is_error


def size_in_bytes(numba_type: Any) -> int:
    context = _registry.cpu_target.target_context
    return context.get_abi_sizeof(context.get_data_type(numba_type))


def start_without_blas() -> None:
    """Before its first kernel numba looks for BLAS, which none calls, by importing SciPy's."""
    if "scipy.linalg" not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        try:
            _registry.cpu_target.target_context.refresh()
        finally:
            del sys.modules[_BLAS]
