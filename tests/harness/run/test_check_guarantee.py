import itertools
import math

import numpy as np
import pytest

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.harness.plugins.build_objects import AgentMaker
from drbandit.harness.plugins.resolve_names import agent_entry
from drbandit.harness.request.settings import read_choices
from drbandit.harness.run.check_guarantee import TRIALS, try_guarantee
from drbandit.problems.catalogue import CATALOGUE

PRIZE = CATALOGUE["Hard"]().objective.gradient(np.zeros(12)).argmax()


class Centre:
    guarantees = (dr.Guarantee("semi-bandit", "AB", 3 / 4), dr.Guarantee("bandit", "D", 5 / 6, alpha=0.01))

    def __init__(self, task, rng):
        self.step = {"bandit": 0.1, "semi-bandit": 1}[task.feedback]
        self.x, self.commit_forever = task.action_set.center, True

    def act(self):
        return self.x

    def observe(self, feedback):
        pass


def trial(agent, name, feedback="semi-bandit", time_limit=math.inf):
    maker = AgentMaker(agent_entry(read_choices("agent", agent)[0]))
    maker.load()
    return try_guarantee(maker, name, feedback, time_limit)


def test_check_flags_a_claim_that_not_learning_cannot_keep():
    verdict = dr.check_agent(Centre)
    assert all("plainly false" in fault for fault in verdict.faults)
    for case in "AB":
        assert f"[Hard[case={case}]; semi-bandit feedback]" in str(verdict)
    assert "; bandit feedback]" not in " ".join(verdict.faults)
    assert "its exponent was not tested" in str(verdict)
    assert "declines a task: its constructor raises KeyError('full')" in str(verdict)


class NearlyEnough(Centre):
    def __init__(self, task, rng):
        super().__init__(task, rng)
        self.x = 0.92 * task.alpha * np.eye(12)[PRIZE]


class UnluckyAtFirst(NearlyEnough):
    """Falls short in the three runs of the first seed, and in no other."""

    runs = itertools.count()

    def __init__(self, task, rng):
        super().__init__(task, rng)
        if next(self.runs) >= 3:
            self.x = np.eye(12)[PRIZE]


def test_staying_just_short_of_alpha_is_a_fault():
    record = trial(NearlyEnough, "Hard[case=A]")
    assert record["status"] == "failed" and "92.0% of alpha x OPT" in record["reason"]


def test_one_unlucky_seed_is_no_fault():
    assert "more with other seeds" in trial(UnluckyAtFirst, "Hard[case=A]")["reason"]


class BoastfulAscent(AGENTS["gradient-ascent"]):
    guarantees = (dr.Guarantee("semi-bandit", "ABCD", 0.01, 0.95),)

    def __init__(self, task, rng):
        if task.horizon > 10**5:
            raise dr.Unsupported("the test would take too long")
        super().__init__(task, rng)


def test_too_large_an_alpha_passes_on_hard_and_fails_on_rugged():
    assert trial(BoastfulAscent, "Hard[case=A]")["tested"]
    assert "plainly false" in trial(BoastfulAscent, "Rugged[case=A]")["reason"]


class FirstTwo(Centre):
    guarantees = (dr.Guarantee("bandit", "A", 2 / 3, rounded=True),)

    def __init__(self, task, rng):
        super().__init__(task, rng)
        self.x = np.arange(task.action_set.dim) < 2


def test_a_claim_for_sets_is_tried_on_sets():
    assert trial("etcg", "Needles[case=A]", "bandit")["tested"]
    assert "plainly false" in trial(FirstTwo, "Needles[case=A]", "bandit")["reason"]
    assert trial("etc", "Needles[case=A]", "bandit")["status"] == "skipped"


@pytest.mark.parametrize("name", [name for name in TRIALS if "Needles" not in name])
@pytest.mark.parametrize("feedback", ["bandit", "semi-bandit"])
def test_the_papers_claim_stands(name, feedback):
    assert trial("etc", name, feedback) == {"status": "finished", "tested": True}
