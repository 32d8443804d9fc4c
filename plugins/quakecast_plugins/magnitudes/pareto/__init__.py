"""The `pareto` plugin: heavy tails of seismic moments (Brito, Cavalcante and Freitas)."""
