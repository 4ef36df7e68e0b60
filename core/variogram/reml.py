"""The default fit: restricted maximum likelihood on the exact covariances between catchments.

The covariance is σ²·(S + η·N + ε·I) + D. S is the regularised point model, scaled to a mean
semivariance of 1; N is the area nugget, scaled to 1 at a typical area; ε·I is the gauges' own error,
and D their stated errors. `likelihood` has the formula, `reml_grid` averages over it, and
`reml_search` maximises it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..support.averages import Averaging
from ..support.catchments import Catchments
from .likelihood import RemlFit, Response, column_basis
from .regularisation import GaugePairs
from .reml_grid import average_over_grid
from .reml_search import Block, maximise
from .search_space import SearchSpace

#: Up to this many gauges the posterior is wide enough to be worth averaging over.
AVERAGE_UP_TO = 100
#: Above this many gauges the likelihood is a product over blocks of neighbours.
EXACT_UP_TO = 1000
BLOCK_SIZE = 250


def fit_reml(
    gauges: Catchments,
    responses: Sequence[Response],
    design: Floats,
    model: str,
    averaging: Averaging,
    blocks: bool | None = None,
) -> RemlFit:
    """Choose among `responses`, the values under each candidate transform, and fit the point variogram `model`.

    design: the trend, with a row per gauge and a column per term.
    blocks: forces or forbids the approximate likelihood; by default the number of gauges decides.
    """
    parts = likelihood_blocks(gauges, design, averaging, blocks)
    return fit_blocks(parts, SearchSpace.of(model, gauges), responses, design)


def likelihood_blocks(
    gauges: Catchments, design: Floats, averaging: Averaging, blocks: bool | None = None
) -> list[Block]:
    """One block of all gauges, unless they are too many. The arguments are those of `fit_reml`."""
    if blocks is None:
        blocks = len(gauges) > EXACT_UP_TO
    if not blocks or len(gauges) <= AVERAGE_UP_TO:
        return [Block(np.arange(len(gauges)), GaugePairs.of(gauges, averaging), column_basis(design))]
    groups = split_into_blocks(gauges.centroids, BLOCK_SIZE)
    monitor.info("The likelihood is approximated over {0} blocks of neighbouring gauges.", len(groups))
    return [Block(group, GaugePairs.of(gauges.take(group), averaging), column_basis(design[group])) for group in groups]


def fit_blocks(blocks: Sequence[Block], space: SearchSpace, responses: Sequence[Response], design: Floats) -> RemlFit:
    """`fit_reml`, from the `likelihood_blocks`."""
    if len(design) <= AVERAGE_UP_TO:
        return average_over_grid(blocks[0].pairs, space, responses, design)
    return maximise(blocks, space, responses)


def split_into_blocks(points: Floats, most: int) -> list[Integers]:
    """Halve the rows of (x, y) along their longer side until no block has more than `most`."""
    done, waiting = [], [np.arange(len(points))]
    while waiting:
        block = waiting.pop()
        if len(block) <= most:
            done.append(block)
        else:
            longer = int(np.argmax(np.ptp(points[block], axis=0)))
            along_longer = np.lexsort((points[block, 1 - longer], points[block, longer]))
            waiting += np.array_split(block[along_longer], 2)
    return done
