import math

import pytest

import drbandit as dr
from drbandit.harness.plugins.build_objects import AgentMaker
from drbandit.harness.plugins.resolve_names import agent_entry
from drbandit.harness.request.settings import Choice
from drbandit.harness.run.check_guarantee import try_guarantee


class Centre:
    guarantees = (dr.Guarantee("semi-bandit", "AB", 3 / 4), dr.Guarantee("bandit", "D", 5 / 6, alpha=0.01))

    def __init__(self, task, rng):
        self.step = {"bandit": 0.1, "semi-bandit": 1}[task.feedback]
        self.x, self.commit_forever = task.action_set.center, True

    def act(self):
        return self.x

    def observe(self, feedback):
        pass


def test_check_flags_a_claim_that_not_learning_cannot_keep():
    verdict = dr.check_agent(Centre)
    assert [fault[-30:] for fault in verdict.faults] == [
        f"[case {case}; semi-bandit feedback]" for case in "AB"
    ]
    assert all("plainly false" in fault for fault in verdict.faults)
    assert "nothing contradicted its guarantee in 1 trial" in str(verdict)
    assert "declines a task: its constructor raises KeyError('full')" in str(verdict)


@pytest.mark.parametrize("case", "ABCD")
@pytest.mark.parametrize("feedback", ["bandit", "semi-bandit"])
def test_the_papers_claim_stands(case, feedback):
    maker = AgentMaker(agent_entry(Choice("etc", "etc")))
    maker.load()
    assert try_guarantee(maker, case, feedback, math.inf) == {"status": "finished", "tested": True}
