"""How set agents decline a task that is not theirs."""

from drbandit.learning.task import SETS, Task, Unsupported
from drbandit.sets.choices import count_limit


def need_sets(task: Task) -> None:
    if task.actions != SETS:
        raise Unsupported('it needs a problem with actions="sets"')
    if not task.action_set.is_down_closed:
        raise Unsupported("it needs to play small sets, which a lower limit forbids")


def need_count(task: Task) -> int:
    """The most items that a set may hold, where that is the only limit."""
    need_sets(task)
    count = count_limit(task.action_set)
    if count is None:
        raise Unsupported("it needs a limit on the number of items alone, without groups or unequal costs")
    if count == 0:
        raise Unsupported("it needs room for at least one item")
    return count
