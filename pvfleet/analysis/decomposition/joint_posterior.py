"""Keep the joint posterior of the slope and the change points, for sums that are chosen later.

Which steps are the array's own is known only after the sensor check. A step's size and the slope
err in opposite directions, so their sum cannot be had from their separate posteriors.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvfleet.analysis.decomposition.change_points import ChangePoint
from pvfleet.analysis.decomposition.model_average import ModelAverage
from pvfleet.analysis.decomposition.regression import SLOPE
from pvfleet.model.results import Floats

#: Chosen: models with less than this share of the best one's probability move no 95 % interval.
_NEGLIGIBLE_SHARE = 2e-4


@dataclass(frozen=True)
class JointPosterior:
    """A mixture of normal distributions. Arrays have an axis for the model, then for its changes.

    A model with fewer changes than the others is padded with changes of size zero and no variance.
    """

    changes: tuple[ChangePoint, ...]
    probabilities: Floats
    #: Indices into `changes`.
    members: NDArray[np.intp]
    sizes: Floats
    size_covariance: Floats
    #: The slope is normal around `slope_alone - overlap @ sizes`, with this variance.
    slope_alone: Floats
    overlap: Floats
    slope_variance: Floats

    @property
    def mean_sizes(self) -> Floats:
        """The size of each of `changes`, averaged over all models."""
        weighted = self.probabilities[:, None] * self.sizes
        return np.bincount(self.members.ravel(), weighted.ravel(), len(self.changes)).astype(float)

    def sums(self, models: NDArray[np.intp], years: float, shares: Floats) -> tuple[Floats, Floats]:
        """Give the mean and variance of `slope * years + shares @ sizes` in each of `models`."""
        shares = shares - years * self.overlap[models]
        mean = years * self.slope_alone[models] + np.vecdot(shares, self.sizes[models])
        variance = np.vecdot(shares, np.matvec(self.size_covariance[models], shares))
        return mean, variance + years**2 * self.slope_variance[models]


def joint_posterior(average: ModelAverage) -> JointPosterior:
    """Solve the models of the search's beams, which stand for all."""
    regression = average.regression
    least = _NEGLIGIBLE_SHARE * max(probabilities.max() for _, probabilities in average.beams)
    likely = [
        (beam, probabilities, np.nonzero(probabilities > least))
        for beam, probabilities in average.beams
    ]
    width = max(beam.shape[2] for beam, _, (scales, _) in likely if len(scales))
    scale = np.concatenate([scales for _, _, (scales, _) in likely])
    members = np.zeros((len(scale), width), np.intp)
    covariance = np.zeros((len(scale), width, width))
    start = 0
    for beam, _, kept in likely:
        if count := len(kept[0]):
            rows, held, size = slice(start, start + count), beam[kept], beam.shape[2]
            precision = regression.precision[kept[0][:, None, None], held[..., None], held[:, None]]
            members[rows, :size], covariance[rows, :size, :size] = held, np.linalg.inv(precision)
            start += count
    probabilities = np.concatenate([each[kept] for _, each, kept in likely])
    return JointPosterior(
        changes=average.changes,
        probabilities=probabilities / probabilities.sum(),
        members=members,
        sizes=np.matvec(covariance, regression.score[scale[:, None], members]),
        size_covariance=covariance,
        slope_alone=regression.coefficients[scale, SLOPE],
        overlap=regression.overlap[scale[:, None], SLOPE, members],
        slope_variance=regression.rate_variance[scale],
    )
