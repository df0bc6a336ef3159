"""The scheduler, which values slots and sets powers within the graph."""
