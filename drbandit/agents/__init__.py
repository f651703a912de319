"""The built-in agents, one algorithm a file."""

from drbandit.agents.auto import Auto
from drbandit.agents.bandit_fw import BanditFrankWolfe
from drbandit.agents.barrier import Barrier
from drbandit.agents.bayes import Bayes
from drbandit.agents.block_fw import BlockFrankWolfe
from drbandit.agents.boosted import Boosted
from drbandit.agents.coin_fw import CoinFrankWolfe
from drbandit.agents.etc import ExploreThenCommit
from drbandit.agents.fkm import Fkm
from drbandit.agents.four_ninths import FourNinths
from drbandit.agents.gradient_ascent import GradientAscent
from drbandit.agents.linear_thompson import LinearThompson
from drbandit.agents.meta_fw import GeneralizedMetaFrankWolfe, MetaFrankWolfe, MonoFrankWolfe
from drbandit.agents.one_shot_fw import OneShotFrankWolfe
from drbandit.agents.primal_dual import PrimalDual
from drbandit.agents.set_play import BanditIg, Etcg, Mse3, OgOpaque, Rgl, SubEw
from drbandit.agents.uniform import Uniform

AGENTS: dict[str, type] = {
    "etc": ExploreThenCommit,
    "uniform": Uniform,
    "gradient-ascent": GradientAscent,
    "fkm": Fkm,
    "one-shot-fw": OneShotFrankWolfe,
    "block-fw": BlockFrankWolfe,
    "coin-fw": CoinFrankWolfe,
    "bandit-fw": BanditFrankWolfe,
    "boosted": Boosted,
    "barrier": Barrier,
    "meta-fw": MetaFrankWolfe,
    "mono-fw": MonoFrankWolfe,
    "gmfw": GeneralizedMetaFrankWolfe,
    "four-ninths": FourNinths,
    "primal-dual": PrimalDual,
    "etcg": Etcg,
    "rgl": Rgl,
    "og-opaque": OgOpaque,
    "bandit-ig": BanditIg,
    "mse3": Mse3,
    "sub-ew": SubEw,
    "linear-thompson": LinearThompson,
    "bayes": Bayes,
    "auto": Auto,
}
