"""Small dense neural networks, trained by Adam (Kingma and Ba, 2015).

Every array has a leading axis of independent networks, so that several train side by side.
"""

from typing import Any

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.logistic import expit


class Networks:
    """Three dense layers with ReLU between them and a sigmoid at the end, `count` times over."""

    def __init__(
        self, count: int, width: int, rng: np.random.Generator, dtype: Any = np.float32
    ) -> None:
        hidden = max(width, 12)  # narrower layers can start with every ReLU dead
        shapes = [(count, hidden, 2 * width), (count, hidden, hidden), (count, width, hidden)]
        shapes += [(count, outputs, 1) for _, outputs, _ in shapes]
        # One flat vector, viewed as three weights and three biases, lets Adam update all at once.
        self.parameters = np.zeros(sum(np.prod(shapes, axis=1)), dtype)
        self.gradient = np.zeros_like(self.parameters)
        self.layers, self._layer_gradients = (
            _views(self.parameters, shapes),
            _views(self.gradient, shapes),
        )
        for weights in self.layers[:3]:
            weights[:] = rng.normal(0, np.sqrt(2 / weights.shape[2]), weights.shape)
        self._moments = np.zeros((2, len(self.parameters)), dtype)
        self._steps = 0
        self._inputs: list[Array] = []

    def forward(self, data: Array, side: Array) -> Array:
        """Probabilities for data (networks × columns × rows) and its mask or hint."""
        probabilities, self._inputs = forward_pass(self.layers, data, side)
        return probabilities

    def backward(self, derivative: Array, *, learn: bool = True) -> Array:
        """Backpropagate from the logits to the data. With `learn`, also set `gradient`."""
        for depth in (2, 1, 0):
            if learn:
                np.matmul(derivative, self._inputs[depth].mT, out=self._layer_gradients[depth])
                np.einsum("nor->no", derivative, out=self._layer_gradients[3 + depth][:, :, 0])
            derivative = self.layers[depth].mT @ derivative
            if depth:
                derivative *= self._inputs[depth] > 0
        return derivative[:, : derivative.shape[1] // 2]

    def adam_step(self, rate: float) -> None:
        """One update, with the usual decay rates of 0.9 and 0.999."""
        self._steps += 1
        first, second = self._moments
        # The offset keeps the moments of dead units clear of denormal numbers, which are slow.
        first += 0.1 * (self.gradient + 1e-15 - first)
        second += 0.001 * (self.gradient**2 - second)
        scale = np.sqrt(second / (1 - 0.999**self._steps)) + 1e-8
        self.parameters -= rate / (1 - 0.9**self._steps) * first / scale


def forward_pass(layers: list[Array], data: Array, side: Array) -> tuple[Array, list[Array]]:
    """The output, and each layer's input."""
    signal, inputs = np.concatenate([data, side], axis=1), []
    for depth in range(3):
        inputs.append(np.maximum(signal, 0, out=signal) if depth else signal)
        signal = layers[depth] @ signal
        signal += layers[3 + depth]
    return expit(signal), inputs


def _views(flat: Array, shapes: list[tuple[int, int, int]]) -> list[Array]:
    parts = np.split(flat, np.cumsum(np.prod(shapes, axis=1))[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
