"""Compare estimates with measurements, and rank the models that made them."""

from xdiffuse.scoring.evaluation import evaluate
from xdiffuse.scoring.indicators import HEADLINE
from xdiffuse.scoring.pairs import score
from xdiffuse.scoring.ranking import CRITERIA, count_wins, rank, ranked_table, winners

__all__ = ["CRITERIA", "HEADLINE", "count_wins", "evaluate", "rank", "ranked_table", "score", "winners"]
