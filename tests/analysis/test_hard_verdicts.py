import pytest

import drbandit as dr

HARD = [f"Hard[case={case}]" for case in "ABCD"]


class Idle:
    guarantees = (dr.Guarantee("semi-bandit", "ABCD", 3 / 4),)

    def __init__(self, task, rng):
        self.x = task.action_set.center

    def act(self):
        return self.x

    def observe(self, feedback):
        pass


@pytest.fixture(scope="module")
def verdicts(tmp_path_factory):
    study = {"env": [*HARD, "Quadratic"], "agent": {"idle": Idle, "etc": "etc"}, "feedback": "semi-bandit"}
    study |= {"horizons": [100, 3000], "seeds": 2, "jobs": 1, "report": False, "quiet": True}
    table = dr.run_study(**study, out=tmp_path_factory.mktemp("hard")).guarantees
    return table.pivot(index="env", columns="agent", values="held")


@pytest.mark.parametrize("env", HARD)
def test_on_a_hard_problem_not_learning_fails_and_etc_passes(verdicts, env):
    assert verdicts.loc[env].to_dict() == {"idle": "grew faster", "etc": "yes"}


def test_on_a_kind_problem_neither_is_said_to_pass(verdicts):
    assert set(verdicts.loc["Quadratic"]) == {"cannot test"}
