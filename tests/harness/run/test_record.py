import json
from types import SimpleNamespace

import numpy as np

from drbandit.harness.run.record import RunRecord

RUN = RunRecord(rounds=[1, 2], regrets=[0.5, 0.75], path="compiled")


def test_a_record_comes_back_from_json_whole():
    metrics = {"a": np.float32(0.5), "b": np.array(2), "c": np.True_}
    record = RUN._replace(violations=[1.0, -1.0]).with_report_of(SimpleNamespace(note="n", metrics=metrics))
    assert record.metrics == {"a": 0.5, "b": 2, "c": 1}
    stored = json.loads(json.dumps(record.stored())) | {"seconds": 3.0}
    assert RunRecord.from_stored(stored) == record._replace(seconds=3.0)


def test_metrics_that_are_no_numbers_cost_no_run():
    record = RUN.with_report_of(SimpleNamespace(metrics={"steps": [1, 2], "count": 2}))
    assert record.metrics == {"count": 2} and "'steps'" in record.note
    assert RUN.with_report_of(SimpleNamespace(metrics=["an attribute of its own"])) == RUN
