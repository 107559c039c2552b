"""Labelled fits: the four ways in, their results, summaries and plots."""
