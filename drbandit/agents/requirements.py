"""How agents decline a feedback that tells them too little."""

from drbandit.learning.protocol import BANDIT, FULL, Task, Unsupported


def need_gradients(task: Task) -> None:
    if task.feedback == BANDIT:
        raise Unsupported("it needs gradients, which bandit feedback does not give")


def need_queries(task: Task) -> None:
    if task.feedback != FULL:
        raise Unsupported("it needs queries after each play, which only full feedback allows")
