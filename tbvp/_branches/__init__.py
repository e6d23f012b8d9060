"""`follow_branch`: pseudo-arclength continuation through folds."""
