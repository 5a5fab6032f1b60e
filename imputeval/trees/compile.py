"""Compiling kernels with numba, and the primitives that they need."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from imputeval.core.protocols import Array

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counting (`_nrt`) is off: it would cost more than
# the work in a small tree node.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# NUMBA_DISABLE_JIT=1 runs kernels as Python, for debuggers and coverage.
_JIT_DISABLED = bool(numba.config.DISABLE_JIT)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all that numba could compile, scipy included.

    Those imports are most of the start-up time. Loaded code needs only numba's runtime, and on
    a cache miss the compiler imports the rest itself.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # these are numba's internals: if they change, use its ordinary loader
            return super().load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk, where any cache folder is writable."""
    if _JIT_DISABLED:  # as in compiled code, integers wrap and division by zero is silent
        return np.errstate(all="ignore")(function)
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))
    if isinstance(getattr(compiled, "_cache", None), FunctionCache):
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python wrapper, it compiles faster."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once. numba sends this event only on a cache miss."""

    shown = False

    def on_start(self, compiling: Any) -> None:
        # This hears of every function in the process. One made by `exec` may have no module.
        module = getattr(compiling.data["dispatcher"], "__module__", None)
        if not self.shown and str(module).startswith(f"{__package__}."):
            self.shown = True
            print("Compiling the tree learners; this happens once.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def _lowest_bit(context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.int64), generate


def _lowest_bit_in_python(word: int) -> int:
    return (int(word) & -int(word)).bit_length() - 1


lowest_bit: Callable[[int], int] = (
    _lowest_bit_in_python if _JIT_DISABLED else intrinsic(_lowest_bit)
)


def random_state(rng: np.random.Generator) -> Array:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@helper
def random_below(state: Array, bound: int) -> int:
    """A uniform integer from SplitMix64 (Steele, Lea and Flood, 2014), for bounds under 2^32."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = state[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    drawn: Any = np.int64(((mixed >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32))
    return drawn  # type: ignore[no-any-return]
