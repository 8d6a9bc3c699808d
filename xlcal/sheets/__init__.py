"""Calibration sheets: one layout, written as a workbook."""
