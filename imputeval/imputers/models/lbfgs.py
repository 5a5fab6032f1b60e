"""Minimising a smooth, convex loss."""

from collections.abc import Callable

import numpy as np

from imputeval.core.protocols import Array

# The search stops when it expects to gain less log-likelihood than this.
_TOLERANCE = 0.02
_MAX_STEPS = 150
_REMEMBERED_STEPS = 6


def minimise(
    evaluate: Callable[[Array], tuple[float, Array]],
    precondition: Callable[[Array], Array],
    point: Array,
) -> Array:
    """Preconditioned L-BFGS (Nocedal, 1980). scipy's takes no preconditioner."""
    loss, gradient = evaluate(point)
    history: list[tuple[Array, Array, float]] = []
    stretch = 1.0
    for _ in range(_MAX_STEPS):
        step, parts = -gradient, []
        for moved, change, inverse in reversed(history):
            parts.append(inverse * (moved @ step))
            step = step - parts[-1] * change
        step = stretch * precondition(step)
        for (moved, change, inverse), part in zip(history, reversed(parts), strict=True):
            step += (part - inverse * (change @ step)) * moved
        if -(step @ gradient) < 2 * _TOLERANCE and history:
            return np.asarray(point + step)
        for _ in range(20):  # a full step can overshoot when classes are nearly separated
            new_loss, new_gradient = evaluate(point + step)
            if new_loss <= loss:
                break
            step /= 3
        else:
            break
        change = new_gradient - gradient
        if (bend := step @ change) <= 0:
            break
        history = [*history[1 - _REMEMBERED_STEPS :], (step, change, 1 / bend)]
        stretch = bend / (change @ precondition(change))
        point, loss, gradient = point + step, new_loss, new_gradient
    return point
