"""From gauges to Top-kriging's model: which properties count, and how the variogram is fitted with them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .. import monitor
from ..columns import is_text
from ..errors import InputError
from ..support.averages import Averaging
from ..translation import listing
from ..variogram.effects import Effects
from ..variogram.effects_likelihood import Likelihood
from ..variogram.effects_posterior import Posterior, find_posterior
from ..variogram.effects_prior import Layout
from ..variogram.least_squares import fit_least_squares
from ..variogram.likelihood import RemlFit, Response
from ..variogram.model import Member, Model
from ..variogram.properties import Property, covariate_property, size_property
from ..variogram.reml import AVERAGE_UP_TO, fit_blocks, likelihood_blocks
from ..variogram.reml_grid import average_over_grid
from ..variogram.reml_search import Block
from ..variogram.search_space import SearchSpace
from .describing import Describer
from .training import Training

#: Up to this many gauges, estimates are averaged over draws from the posterior.
DRAW_UP_TO = 300
#: The odds that covariates tell anything, before the gauges are seen. Chance seldom overcomes them.
_PRIOR_ODDS = 1 / 30
#: A model that is less likely is dropped.
_LEAST_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class ModelChoice:
    """The covariates that are not in the trend of `training` become properties, and so does the size if `with_size`.

    transform, variogram, fitting: as in `TopKriging`. Under the transform 'none', effects are straight lines.
    """

    training: Training
    transform: str
    variogram: str
    fitting: str
    averaging: Averaging
    with_size: bool

    def model(self) -> Model:
        """The fit."""
        training = self.training
        transforms = training.transforms(self.transform)
        responses = training.responses(transforms)
        about = {"fit": self.fitting, "gauges": len(training.gauges), "resolution": self.averaging.resolution}
        freedom: float
        if self.fitting == "reml":
            fit, share = self._with_covariates(responses) if self._covariates else (self._without(responses), 0.0)
            chosen, members, freedom = fit.response, fit.members, fit.degrees_of_freedom
            about["log_likelihood"] = round(fit.log_likelihood, 3)
            if self._covariates:
                about["chance_that_covariates_matter"] = round(share, 3)
        else:
            # Least squares cannot compare transforms, so the likelihood still chooses among them.
            chosen = self._without(responses).response if len(transforms) > 1 else 0
            members, freedom = (self._by_least_squares(responses[chosen]),), math.inf
        properties = (*self._size, *self._covariates)
        members = tuple(_for_properties(member, len(properties)) for member in members)
        return Model(
            variogram=members[0].variogram,
            error_variance=members[0].error_variance,
            transform=transforms[chosen],
            alternatives=members if len(members) > 1 else (),
            degrees_of_freedom=freedom,
            ghosh=self.averaging.ghosh,
            value_kind=training.scaling.value_kind,
            area_exponent=training.scaling.area_exponent,
            area_trend=training.trend.has_area,
            covariates=tuple(training.observations.covariates),
            mean_preserving=self.fitting == "reml",
            about=about,
            properties=properties,
            effects=members[0].effects,
            linear_covariates=bool(training.trend.covariates) or not training.observations.covariates,
        )

    @cached_property
    def _size(self) -> tuple[Property, ...]:
        size = size_property(self.training.gauges.area_km2) if self.with_size else None
        return () if size is None else (size,)

    @cached_property
    def _covariates(self) -> tuple[Property, ...]:
        """In the order of their names, so that the user's order changes nothing."""
        training = self.training
        columns = {} if training.trend.covariates else dict(sorted(training.observations.covariates.items()))
        scales = {name: covariate_property(name, column, self.transform == "none") for name, column in columns.items()}
        useless = [name for name, scale in scales.items() if scale is None]
        if useless:
            monitor.warn(
                "These covariates are left out, since they are the same at all gauges, or have too few gauges for "
                "each value: {0}.",
                listing(useless, 20),
            )
        for name, column in ((name, column) for name, column in columns.items() if name not in useless):
            missing = column == "" if is_text(column) else ~np.isfinite(column)
            if missing.any():
                monitor.warn(
                    "{0} gauge(s) lack the covariate '{1}', which is filled in from the gauges around: {2}.",
                    missing.sum(),
                    name,
                    training.gauges.listed(missing),
                )
            if not is_text(column) and _repeats(column, training.observations.values):
                raise InputError("The covariate '{0}' repeats the gauges' value. Leave it out.", name)
        return tuple(scale for scale in scales.values() if scale is not None)

    @cached_property
    def _space(self) -> SearchSpace:
        return SearchSpace.of(self.variogram, self.training.gauges)

    @cached_property
    def _blocks(self) -> list[Block]:
        return likelihood_blocks(self.training.gauges, self.training.design, self.averaging)

    @property
    def _are_few(self) -> bool:
        return len(self.training.gauges) <= AVERAGE_UP_TO

    def _posterior(self, responses: Sequence[Response], covariates: Sequence[Property] = ()) -> Posterior:
        """Few gauges cannot show more of the size's effect than a straight line."""
        curved = self.transform != "none" and bool(covariates or (self._size and not self._are_few))
        traits = Describer((*self._size, *covariates), self.training.observations).gauges
        layout = Layout(self._space, bool(self._size), len(covariates), curved)
        return find_posterior(Likelihood(self._blocks, traits, layout), responses)

    def _without(self, responses: Sequence[Response], known: Posterior | None = None) -> RemlFit:
        """The fit without covariates. `known` is its posterior, if that has been found already."""
        training = self.training
        if not self._size:
            return fit_blocks(self._blocks, self._space, responses, training.design)
        if self._are_few:
            sizes = self._size[0].columns(np.log(training.gauges.area_km2))[:, 0]
            return average_over_grid(self._blocks[0].pairs, self._space, responses, training.design, sizes)
        return self._members_of(known or self._posterior(responses))

    def _members_of(self, posterior: Posterior) -> RemlFit:
        return posterior.averaged() if len(self.training.gauges) <= DRAW_UP_TO else posterior.at_peak()

    def _with_covariates(self, responses: Sequence[Response]) -> tuple[RemlFit, float]:
        """The models with and without covariates, each weighted by its posterior probability, and that of the first."""
        with monitor.span(0.0, 0.35):
            without = self._posterior(responses)
        with monitor.span(0.35, 0.9):
            posterior = self._posterior(responses, self._covariates)
        share = float(special.expit(posterior.log_evidence - without.log_evidence + math.log(_PRIOR_ODDS)))
        with monitor.span(0.9, 1.0):
            if share < _LEAST_SHARE:
                return self._without(responses, without), share
            fit = self._members_of(posterior)
            if share > 1 - _LEAST_SHARE:
                return fit, share
            other = self._without([responses[fit.response]], without if without.response == fit.response else None)
        weighted = [_weighted(fit.members, share), _weighted(other.members, 1 - share)]
        likelier, other_members = weighted if share >= 0.5 else weighted[::-1]
        return replace(fit, members=likelier + other_members), share

    def _by_least_squares(self, response: Response) -> Member:
        return fit_least_squares(
            self.training.gauges,
            residuals=self.training.without_trend(response.columns[:, 0]),
            error_variances=response.error_variances,
            model=self.variogram,
            averaging=self.averaging,
            binned=self.fitting == "binned",
        )


def _weighted(members: Sequence[Member], share: float) -> tuple[Member, ...]:
    return tuple(replace(member, weight=share * member.weight) for member in members)


def _for_properties(member: Member, count: int) -> Member:
    return replace(member, effects=(member.effects or Effects(())).extended(count) if count else None)


def _repeats(covariate: np.ndarray, values: np.ndarray) -> bool:
    """Whether the values are a straight line in the covariate, as they are if it is their own field."""
    known = np.isfinite(covariate)
    return (
        known.sum() > 4
        and values[known].std() > 0
        and abs(np.corrcoef(covariate[known], values[known])[0, 1]) > 1 - 1e-12
    )
