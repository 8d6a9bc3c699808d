"""Builds, installs, checks and removes the Excel add-in."""
