"""Earthquake forecasting."""
