"""The `diagnostics` evaluator."""
