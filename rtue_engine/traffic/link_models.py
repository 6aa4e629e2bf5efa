"""The link models, by the name that users give."""

from .bpr import BprModel
from .model import LinkModel
from .paper import PaperModel
from .queue import QueueModel

LINK_MODELS: dict[str, type[LinkModel]] = {"bpr": BprModel, "queue": QueueModel, "paper": PaperModel}
