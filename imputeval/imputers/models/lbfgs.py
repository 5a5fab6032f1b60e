"""Minimising a smooth, convex loss."""

from collections.abc import Callable

import numpy as np

from imputeval.core.protocols import Array

# The search stops when it expects to gain less log-likelihood than this.
_TOLERANCE = 0.02
# With many parameters it is this for each: a hundredth of what a posterior draw loses for each.
_TOLERANCE_PER_PARAMETER, _MANY_PARAMETERS = 0.005, 200
_MAX_STEPS = 150
_REMEMBERED_STEPS = 6


def minimise(
    evaluate: Callable[[Array], tuple[float, Array]],
    precondition: Callable[[Array], Array],
    point: Array,
    *,
    separated: bool = False,
) -> Array:
    """Preconditioned L-BFGS (Nocedal, 1980), from `point`. scipy's takes no preconditioner.

    `evaluate` gives the loss and its gradient, and `precondition` multiplies by a guess at the
    inverse Hessian. With `separated` classes the minimum is far away and approached in small
    gains, so the tolerance stays tight.
    """
    loss, gradient = evaluate(point)
    history: list[tuple[Array, Array, float]] = []
    scale, tolerance = 1.0, _TOLERANCE
    if len(point) > _MANY_PARAMETERS and not separated:
        tolerance = _TOLERANCE_PER_PARAMETER * len(point)
    for _ in range(_MAX_STEPS):
        step, alphas = -gradient, []  # the two-loop recursion
        for moved, change, inverse in reversed(history):
            alphas.append(inverse * (moved @ step))
            step = step - alphas[-1] * change
        step = scale * precondition(step)
        for (moved, change, inverse), alpha in zip(history, reversed(alphas), strict=True):
            step += (alpha - inverse * (change @ step)) * moved
        if -(step @ gradient) < 2 * tolerance and history:
            return np.asarray(point + step)
        for _ in range(20):  # a full step can overshoot when classes are nearly separated
            new_loss, new_gradient = evaluate(point + step)
            if new_loss <= loss:
                break
            step /= 3
        else:
            break
        change = new_gradient - gradient
        if (curvature := step @ change) <= 0:
            break
        history = [*history[1 - _REMEMBERED_STEPS :], (step, change, 1 / curvature)]
        scale = curvature / (change @ precondition(change))
        point, loss, gradient = point + step, new_loss, new_gradient
    return point
