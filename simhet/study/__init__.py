"""Studies: a grid of scenarios, replicated, and the statistics of its runs."""

from simhet.study.folder import is_study
from simhet.study.results import Study, load_study
from simhet.study.running import run_study
from simhet.study.statistics import mean_interval

__all__ = ["Study", "is_study", "load_study", "mean_interval", "run_study"]
