"""Reading and writing bags. Whatever the format, messages come and go as CDR bytes."""

from estimator_nodes.offline.bags.bag import Bag
from estimator_nodes.offline.bags.recorded import Recorded, RecordedTopic
from estimator_nodes.offline.bags.writer import BagWriter

__all__ = ["Bag", "BagWriter", "Recorded", "RecordedTopic"]
