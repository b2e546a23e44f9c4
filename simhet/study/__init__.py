"""Studies: a grid of scenarios, replicated, and the statistics of its runs."""

from simhet.study.folder import is_study
from simhet.study.results import Study, load_study, mean_interval
from simhet.study.running import run_study

__all__ = ["Study", "is_study", "load_study", "mean_interval", "run_study"]
