"""Testing campaigns: models, times windows, times evaluators."""
