"""Cells and files: everything that turns what people type or save into plain values."""
