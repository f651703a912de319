"""The real PyTorch, which is no dependency. Install it, and set DRBANDIT_TEST_TORCH=1 to run this."""

import os

import pytest
from harness_support import assert_same_numbers, write_agent

import drbandit as dr

pytestmark = pytest.mark.skipif(
    not os.environ.get("DRBANDIT_TEST_TORCH"), reason="needs DRBANDIT_TEST_TORCH=1"
)

DRAW = "return (torch.nn.Linear(2, 2)(torch.randn(2)).sigmoid() / 2).tolist()"
AGENTS = {
    "early.py": (DRAW, "import torch"),
    "late.py": (f"import torch; {DRAW}", ""),
    "double.py": (f"np.seterr(all='raise'); {DRAW}", "import torch; torch.set_default_dtype(torch.float64)"),
    "pooled.py": (
        "return Parallel(2)(delayed(half)(x) for x in self.rng.random(2))",
        "from joblib import Parallel, delayed\ndef half(x): return x / 2",
    ),
}
STUDY = {"env": "tiny.toml", "feedback": "bandit", "horizons": 20, "seeds": 2, "report": False, "quiet": True}


def test_torch_joblib_and_a_built_in_keep_their_numbers_in_any_order_on_any_jobs(project, monkeypatch):
    agents = ["fkm", *(write_agent(name, *code) for name, code in AGENTS.items())]
    first = dr.run_study(agent=agents, jobs=1, out="first", **STUDY)
    assert first.unfinished.empty
    assert first.runs.groupby("agent")["regret"].nunique().eq(2).all()
    assert_same_numbers(first, dr.run_study(agent=agents[::-1], jobs=3, out="reversed", **STUDY))
    monkeypatch.setenv("DRBANDIT_NO_FORK", "1")
    assert_same_numbers(first, dr.run_study(agent=agents, jobs=2, out="no_fork", **STUDY))
