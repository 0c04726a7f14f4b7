"""The decorators that hand functions to numba. Division follows NumPy, and products may fuse with sums."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.registry import cpu_target
from numba.core.typing.templates import infer_getattr, make_overload_method_template
from numba.extending import overload

from vrr_hpc.numerics.cache import KernelCache, note_import
from vrr_hpc.numerics.lanes import VECTOR_BYTES

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R", bound=type)

_OPTIONS = {"no_cfunc_wrapper": True, "error_model": "numpy", "fastmath": {"contract"}}

# numba starts its arrays on half a cache line, and then every vector of every second array straddles two.
cpu_target.target_context.get_preferred_array_alignment = lambda _: VECTOR_BYTES

_methods: dict[str, dict[type, Callable[..., Any]]] = {}


def kernel(function: F) -> F:
    """Compile `function` on its first call, or load it from the cache."""
    return _cached(function, _OPTIONS)


def lean_kernel(function: F) -> F:
    """Make a kernel that may not allocate. It counts no references to arrays, each of which stalls the processor."""
    return _cached(function, _OPTIONS | {"_nrt": False})


def _cached(function: F, options: dict[str, Any]) -> F:
    dispatcher = numba.njit(function, nogil=True, **options)
    if not numba.config.DISABLE_JIT:
        # Called from another kernel, a function would be compiled anew for each constant that it is passed.
        typed_call = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, named: typed_call(tuple(map(numba.types.unliteral, kinds)), named)
        dispatcher._cache = KernelCache(function.__module__, function.__name__)
    return dispatcher


def compilable(function: F) -> F:
    """Leave `function` plain Python, and compile it as part of any kernel that calls it."""
    overload(function, jit_options=dict(_OPTIONS), strict=False)(functools.wraps(function)(lambda *_, **__: function))
    return function


def inlined(function: F) -> F:
    """Compile `function` into the kernels that call it. It may not allocate, and so counts no references to arrays."""
    options = _OPTIONS | {"forceinline": True, "_nrt": False}
    overload(function, jit_options=options, strict=False)(functools.wraps(function)(lambda *_, **__: function))
    return function


def with_methods(record: R) -> R:
    """Let kernels call the methods of a named tuple."""
    note_import(record.__module__)
    for name, method in vars(record).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            _add_method(record, name, method)
    return record


def interpreted(function: F) -> F:
    """Return a kernel as plain Python, to run it on objects that numba does not know."""
    return getattr(function, "py_func", function)


def _add_method(record: type, name: str, method: Callable[..., Any]) -> None:
    """numba looks a method up by its name alone, so records that share a name must give it as many arguments."""
    if name not in _methods:
        _declare_method(name, method)
    others = _methods.setdefault(name, {})
    if any(other.__code__.co_argcount != method.__code__.co_argcount for other in others.values()):
        raise TypeError(f"{record.__name__}.{name} shares its name with a method of other arguments. Rename it.")
    others[record] = method


def _declare_method(name: str, example: Callable[..., Any]) -> None:
    """Do as numba's `overload_method` does, but only for our records: another may have a field of this name."""

    @functools.wraps(example)
    def choose(owner: Any, *_: Any, **__: Any) -> Callable[..., Any] | None:
        return _methods[name].get(owner.instance_class)

    template = make_overload_method_template(numba.types.BaseNamedTuple, name, choose, inline="never")
    resolve = template._resolve
    template._resolve = lambda self, owner, attribute: (
        resolve(self, owner, attribute) if owner.instance_class in _methods[name] else None
    )
    infer_getattr(template)
    overload(choose, jit_options=dict(_OPTIONS), strict=False)(choose)
