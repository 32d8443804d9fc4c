"""The `confidence-interval` evaluator."""
