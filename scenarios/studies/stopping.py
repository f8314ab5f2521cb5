"""The stopping rule of a Monte Carlo study."""

from collections import defaultdict

from scenarios.files.sections.study import Study
from scenarios.studies.monte_carlo import Storm
from twin.metrics.statistics import RunningMean


class StoppingRule:
    """It is shown the storms in order, so where it stops does not depend on who ran them."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.samples = 0
        self._means: defaultdict[int, RunningMean] = defaultdict(RunningMean)

    def see(self, storm: Storm) -> None:
        self.samples += 1
        for position, sample in enumerate(storm):
            mean = self._means[position]
            if (value := sample.metrics[self.study.metric]) is not None:
                mean.add(value)

    @property
    def relative_error(self) -> float | None:
        """The largest of any strategy. A mean that is still 0 has none."""
        errors = (mean.relative_error for mean in self._means.values())
        return max((error for error in errors if error is not None), default=None)

    @property
    def is_precise(self) -> bool:
        """Whether a relative error was asked for, and has been reached."""
        target, least = self.study.relative_error, self.study.min_samples
        if target is None or (error := self.relative_error) is None:
            return False
        return error <= target and all(mean.samples >= least for mean in self._means.values())

    @property
    def is_met(self) -> bool:
        return self.samples >= self.study.samples or self.is_precise
