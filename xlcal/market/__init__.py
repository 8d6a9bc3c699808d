"""Typed market values: conventions, curves, instruments, quotes and histories."""
