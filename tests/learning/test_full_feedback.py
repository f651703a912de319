import pickle
import signal

import numpy as np
import pytest

import drbandit as dr
from drbandit.envs.env import BanditEnv
from drbandit.learning.driver import play
from drbandit.learning.protocol import GRADIENT_QUERY, NO_QUERY, VALUE_QUERY, guarantee_for

F = dr.Quadratic([[-2, -1], [-1, -2]], [3, 4])


class Probe(dr.Struct):
    where: dr.Vector
    left: int
    values: float
    slopes: float


@dr.kernel
def propose(s, action):
    action[0] = action[1] = 0.25
    return False


@dr.kernel
def learn(s, reward, gradient):
    s.left = 3
    s.values += reward


@dr.kernel
def ask_for_long(s, reward, gradient):
    s.left = 10**8


@dr.kernel
def ask(s, point):
    if s.left == 0:
        return NO_QUERY
    s.left -= 1
    point[0], point[1] = s.where[0], s.where[1]
    return VALUE_QUERY if s.left == 1 else GRADIENT_QUERY


@dr.kernel
def answer(s, value, gradient):
    if gradient.size:
        s.slopes += gradient[0]
    else:
        s.values += value


def start(feedback="full", where=(0.5, 0.5), objective=F, noise=0.1, **options):
    env = BanditEnv(dr.Problem(objective, dr.Budget(2, 1), noise), feedback, 100, **options)
    env.reset(seed=0)
    return env, dr.CompiledAgent(env.task, Probe(where=np.array(where, float)), propose, learn, ask, answer)


def step(env, agent):
    agent.observe(env.feedback_from(*env.step(agent.act())[:2]))


def test_compiled_queries_equal_stepped_ones_and_are_counted():
    env, stepped = start()
    for _ in range(100):
        step(env, stepped)
    other, compiled = start()
    match = other.match(compiled.learner, 0.0)
    play(match, 100)
    assert match.queries == env.queries == 300
    assert (compiled.state.values, compiled.state.slopes) == (stepped.state.values, stepped.state.slopes)
    assert compiled.state.slopes / 200 == pytest.approx(1.5, abs=0.03)
    assert -match.regret == pytest.approx(100 * F.value([0.25, 0.25]))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that signals")
def test_ctrl_c_stops_an_agent_that_never_stops_asking():
    env, agent = start()
    match = env.match(
        dr.CompiledAgent(env.task, agent.state, propose, ask_for_long, ask, answer).learner, 0.0
    )
    play(match, 0)
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
    try:
        with pytest.raises(KeyboardInterrupt):
            play(match, 1)
    finally:
        signal.signal(signal.SIGVTALRM, usual)
    assert 0 < match.queries < 10**8


def test_each_query_has_fresh_noise():
    env, _ = start()
    reward, gradient = feedback = env.feedback_from(*env.step([0, 0])[:2])
    assert (reward, gradient[0]) == pytest.approx((0, 3), abs=0.5)
    values = [feedback.value_at([1, 0]) for _ in range(400)]
    assert (np.mean(values), np.std(values)) == pytest.approx((2, 0.1), abs=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": (1, 1)}, "outside Budget.*queries_outside"),
        ({"where": (1, 2), "queries_outside": True}, r"outside \[0,1\]"),
        ({"feedback": "semi-bandit"}, "need feedback='full'"),
        ({"feedback": "bandit"}, "need feedback='full'"),
    ],
)
def test_both_paths_refuse_a_query_alike(options, cause):
    with pytest.raises(ValueError, match=cause):
        step(*start(**options))
    env, agent = start(**options)
    match = env.match(agent.learner, 0.0)
    play(match, 100)
    assert match.infeasible and match.queries == 0
    with pytest.raises(ValueError, match=cause):
        raise env.refusal(match)


def test_queries_outside_the_set_can_be_allowed():
    env, agent = start(where=(1, 1), noise=0, queries_outside=True)
    step(env, agent)
    play(env.match(agent.learner, 0.0), 1)
    assert agent.state.values == 2 * (4 + F.value([0.25, 0.25]))


def test_feedback_answers_only_for_its_own_round():
    env, _ = start()
    with pytest.raises(ValueError, match="step"):
        env.value_at([0, 0])
    old = env.feedback_from(*env.step([0, 0])[:2])
    assert type(pickle.loads(pickle.dumps(old))) is dr.Feedback
    env.step([0, 0])
    with pytest.raises(ValueError, match="round 1, which is over"):
        old.gradient_at([0, 0])


@pytest.mark.parametrize(
    ("feedback", "cause"),
    [
        *[
            (dr.Feedback(bad, [1, 1]), "reward must be one finite")
            for bad in (np.nan, np.inf, None, "1", [1])
        ],
        *[(dr.Feedback(1, bad), "gradient must") for bad in (None, [1, np.nan], [1, 1, 1])],
        (dr.Feedback(1, [1, 1]), "makes queries"),
    ],
)
def test_bad_feedback_is_refused_before_the_agent_sees_it(feedback, cause):
    _, agent = start()
    with pytest.raises(ValueError, match=cause):
        agent.observe(feedback)
    assert agent.state.left == agent.state.values == 0


def test_a_guarantee_covers_changing_functions_only_if_it_says_so():
    class Agent:
        guarantees = (dr.Guarantee("semi-bandit", "A", 0.75, changing=True), dr.Guarantee("full", "A", 0.5))

    task = start()[0].task
    assert guarantee_for(Agent, task).exponent == 0.5
    assert guarantee_for(Agent, task, changing=True).exponent == 0.75
    assert guarantee_for(Agent, start("bandit")[0].task) is None
