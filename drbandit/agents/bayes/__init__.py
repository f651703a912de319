"""Thompson sampling on a Bayesian regression, for few and noisy rewards."""

from drbandit.agents.bayes.agent import Bayes
from drbandit.agents.bayes.response import MAX_DIM
from drbandit.agents.bayes.sampler import ThompsonSampler

__all__ = ["MAX_DIM", "Bayes", "ThompsonSampler"]
