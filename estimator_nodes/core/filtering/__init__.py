"""Each filter behind one interface, so that sensors and nodes need not know which is running."""
