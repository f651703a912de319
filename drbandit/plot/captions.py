"""What each kind of panel says to a reader who does not know the theory."""

from drbandit.plot.panel_geometry import Topic

ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
_HORIZON = "horizon T (rounds in a run)"
PAID = Topic(
    "What you pay",
    "Reward lost against the best fixed action (OPT).\nA slope of 1 means that the loss never fades.",
    _HORIZON,
    "regret",
    guides=(3 / 4, 5 / 6, 1.0),
)
LEARNING = Topic(
    "The price of learning",
    "Reward lost against an offline algorithm that has\nexact gradients. Below zero, the agent beat it.",
    _HORIZON,
    "offline_regret",
    guides=(3 / 4, 5 / 6),
)
PROMISE = Topic(
    "The guarantee",
    f"Theory promises only a share {ALPHA} of OPT.\nBelow zero, the agent earned more than that.",
    _HORIZON,
    "alpha_regret / T",
    signed=True,
)
ALONG = Topic(
    "Along a run",
    "Reward lost so far against OPT. A ring marks the\nround at which an agent commits to one action.",
    "round",
    "regret so far",
    markers=False,
)
AVERAGE = Topic(
    "Loss per round",
    "The same, divided by the rounds played so far.\nAn agent that learns brings it down.",
    "round",
    "regret so far / round",
    markers=False,
)
SPLIT = Topic(
    "Before and after the commit",
    "Reward lost while exploring (solid) and after\ncommitting (dashed), for agents that commit.",
    _HORIZON,
    "regret",
)
BY_TITLE = {topic.title: topic for topic in (PAID, LEARNING, PROMISE, ALONG, AVERAGE, SPLIT)}
GUIDE_MEANINGS = {
    3 / 4: "theory for explore-then-commit (etc), with gradients",
    5 / 6: "its theory with rewards only",
    1.0: "the same loss every round",
}
