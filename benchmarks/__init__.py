"""Timings that back the figures in the book."""
