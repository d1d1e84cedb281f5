"""Models made from other models: groups, stages, whole counts, and channels from equations."""
