"""The best path after a run, in which every pose has learnt from the readings that came later."""
