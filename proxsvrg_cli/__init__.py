"""Prox-SVRG and its baselines."""
