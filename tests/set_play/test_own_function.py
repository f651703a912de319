"""A user's function of names, which has no value between sets or past the limit, on each way of playing."""

import numpy as np
import pytest

import drbandit as dr

SPEAKS = {"Ann": {"en", "fr"}, "Bo": {"en", "de", "fr"}, "Cy": {"de", "it"}, "Di": {"es", "pt"}}


def languages(team):
    assert len(team) <= 2
    return len({language for person in team for language in SPEAKS[person]})


TEAM = dr.Problem(dr.SetFunction(languages, SPEAKS, monotone=True), dr.Budget(4, 2), 0.1, actions="sets")


def test_a_study_plays_agents_of_sets_and_of_fractions(tmp_path):
    results = dr.run_study(
        env={"team": TEAM},
        agent=["etcg", "uniform"],
        horizons=500,
        seeds=1,
        jobs=1,
        out=tmp_path,
        report=False,
    )
    assert results.unfinished.empty
    assert results.problems[["optimum", "proven"]].values.tolist() == [[5, True]]
    regret = results.runs.set_index("agent").regret
    assert regret["etcg"] < regret["uniform"] / 3


def test_play_shows_the_names():
    assert dr.play(TEAM, "etcg", 500)["chosen"].iloc[-1] == ("Bo", "Di")


def test_a_vector_env_projects_and_rounds():
    envs = dr.make_vec("drbandit/Custom-v0", 20, problem=TEAM)
    envs.reset(seed=0)
    info = envs.step(np.full((20, 4), 0.9))[4]
    teams = [np.compress(chosen, list(SPEAKS)) for chosen in info["chosen"]]
    assert info["expected_reward"].tolist() == list(map(languages, teams))
    assert set(map(len, teams)) == {2}


def test_costs_are_matched_to_items_by_name():
    problem = TEAM.replace(action_set=dr.Budget(4, 4, costs={"Di": 1.5, "Cy": 2, "Bo": 3, "Ann": 2.5}))
    assert problem.optimum.value == 4 and problem.optimum.x[1] == 0
    assert problem.idle_share == pytest.approx(0.94, abs=0.02)


def test_a_study_refuses_gradients_on_sets(tmp_path):
    with pytest.raises(ValueError, match="gives only bandit feedback"):
        dr.run_study(
            env="Needles", feedback="semi-bandit", horizons=10, out=tmp_path, report=False, quiet=True, jobs=1
        )
