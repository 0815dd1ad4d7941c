"""Offline work: scenarios, Monte Carlo, rates, surveys and plots."""
