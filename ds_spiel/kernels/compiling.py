"""How functions become kernels, and how kernels call each other by address."""

import functools
import inspect
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import ccallback, event
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from ds_spiel.kernels.arrays import Array
from ds_spiel.kernels.caching import cache_for

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

UNKNOWN_LENGTH = 1 << 40  # for `array_at`; slices are clipped to an array's length


def kernel(function: _Function) -> _Function:
    """Compiles a function that allocates nothing and runs without the interpreter lock."""
    options = {"nogil": True, "forceinline": False}  # which it would else inherit
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = cache_for(function)
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """Compiles a helper into each caller, so that constant arguments unroll its loops."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**_OPTIONS, **options)(function))


def spliced(function: _Function) -> _Function:
    """As `inlined`, but the helper is never compiled alone.

    That lets it return part of an array, and saves compiling a large kernel that it calls again.
    """
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Declares a function that writes its own LLVM instructions."""
    return cast(Callable[..., Any], intrinsic(typer))


@primitive
def keep_apart(_: Any) -> Any:
    """Keeps the kernel that calls this from being copied into its own callers, which is slow."""
    return types.void(), lambda _, builder, *__: builder.function.attributes.add("noinline")


class Callback:
    """A kernel of integers and addresses. Others `call` it by address, and so compile only once."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function

    @functools.cached_property
    def _compiled(self) -> Any:
        arguments = (types.intp,) * len(inspect.signature(self._function).parameters)
        # As `numba.cfunc` does, which leaves no moment at which to give it our cache.
        compiled: Any = ccallback.CFunc(self._function, (arguments, types.void), {}, dict(_OPTIONS))
        compiled._cache = cache_for(self._function)
        compiled.compile()
        return compiled

    @property
    def address(self) -> int:
        """Where the C function lies. It is compiled, or loaded from the cache, on first use."""
        return int(self._compiled.address)

    def __call__(self, *arguments: int) -> None:
        self._compiled.ctypes(*arguments)


@primitive
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Calls the `Callback` at an address with a tuple of its arguments."""
    count = len(arguments)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        function_type = ir.FunctionType(ir.VoidType(), [context.get_value_type(types.intp)] * count)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        builder.call(function, [builder.extract_value(values[1], index) for index in range(count)])

    return types.void(types.intp, types.UniTuple(types.intp, count)), generate


def _view(context: Any, builder: Any, array_type: Any, address: Any, size: Any) -> Any:
    array = context.make_array(array_type)(context, builder)
    item_size = context.get_abi_sizeof(context.get_data_type(array_type.dtype))
    data = builder.inttoptr(address, array.data.type)
    stride = size.type(item_size)
    populate_array(array, data, [size], [stride], stride, meminfo=None)
    return array._getvalue()


@primitive
def array_at(_: Any, address: Any, size: Any, dtype: Any) -> Any:
    """Views memory as a flat array. Unlike `numba.carray`, it needs no reference counting."""
    array_type = types.Array(dtype.dtype, 1, "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _view(context, builder, array_type, *arguments[:2])

    return array_type(types.intp, types.intp, dtype), generate


@primitive
def floats_at(_: Any, address: Any) -> Any:
    """Views memory as float32, of any length."""
    array_type = types.Array(types.float32, 1, "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _view(context, builder, array_type, arguments[0], arguments[0].type(UNKNOWN_LENGTH))

    return array_type(types.intp), generate


@inlined
def start_of(array: Array) -> int:
    """Returns an array's address, in a kernel."""
    return np.intp(array.ctypes.data)  # type: ignore[return-value]


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that kernels are being compiled. Numba sends no event for one that is cached."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("ds_spiel"):
            self.given = True
            logging.getLogger("ds_spiel").warning(
                "ds-spiel: compiling kernels on their first use, which takes up to a minute"
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
