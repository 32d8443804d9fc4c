"""The `eqd` completeness plugin."""
