"""The published agents that play sets of whole items and see one noisy value a round."""

from drbandit.agents.set_play.etcg import Etcg
from drbandit.agents.set_play.rgl import Rgl
from drbandit.agents.set_play.slots import BanditIg, OgOpaque
from drbandit.agents.set_play.unions import Mse3, SubEw

__all__ = ["BanditIg", "Etcg", "Mse3", "OgOpaque", "Rgl", "SubEw"]
