"""Rolling calibration: split the inputs by date or window, calibrate each, and tabulate the results."""
