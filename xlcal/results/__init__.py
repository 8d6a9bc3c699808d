"""What comes back: model tables and report tables."""
