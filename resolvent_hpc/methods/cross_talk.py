"""The norm of each block of the harmonic resolvent: from one harmonic to one other."""

import numpy as np

from resolvent_hpc.errors import NotConverged
from resolvent_hpc.system.resolvent import Resolvent
from resolvent_hpc.system.space import Space

TOGETHER, MOST_STEPS = 32, 300
TOLERANCE, NEGLIGIBLE = 1e-3, 1e-10  # of the residual; of a block beside the leading gain


def amplification_map(resolvent: Resolvent, layers: int, leading_gain: float) -> np.ndarray:
    """Outputs by inputs."""
    pairs = np.indices((layers, layers)).reshape(2, -1).T
    chunks = np.array_split(pairs, -(-len(pairs) // TOGETHER))
    norms = [_norms(resolvent, layers, chunk, NEGLIGIBLE * leading_gain) for chunk in chunks]
    return np.concatenate(norms).reshape(layers, layers)


def _layer_of(space: Space, count: int) -> np.ndarray:
    """Of each of this rank's coordinates, as a column."""
    return space.kept_unknowns[:, None] // (space.unknowns // count)


def _norms(resolvent: Resolvent, layers: int, pairs: np.ndarray, floor: float) -> np.ndarray:
    """A Golub-Kahan recurrence in each column; its largest value needs no reorthogonalization."""
    spaces, actions = (
        (resolvent.response, resolvent.forcing),
        (resolvent.forward, resolvent.adjoint),
    )
    outputs, inputs = pairs.T
    masks = _layer_of(spaces[0], layers) == outputs, _layer_of(spaces[1], layers) == inputs
    current = spaces[1].random(len(inputs), 0) * masks[1]
    current /= np.maximum(spaces[1].norms(current), 1e-300)
    previous, entries = 0.0, [np.zeros(len(inputs))]
    norms, open_ = np.zeros(len(inputs)), np.ones(len(inputs), bool)
    for step in range(MOST_STEPS):
        side = step % 2
        image = actions[side](current) * masks[side] - previous * entries[-1]
        entries.append(spaces[side].norms(image))
        previous, current = current, image * open_ / np.maximum(entries[-1], 1e-300)
        for column in np.flatnonzero(open_) if step else ():
            *known, last = (entry[column] for entry in entries[1:])
            values, vectors = np.linalg.eigh(np.diag(known, -1))
            norms[column] = values[-1]
            residual = last * abs(vectors[-1, -1])
            open_[column] = residual > TOLERANCE * values[-1] and max(last, values[-1]) > floor
        if not open_.any():
            return np.where(norms > floor, norms, 0)
    raise NotConverged("the map of amplifications did not converge. Set harmonic.map: false.")
