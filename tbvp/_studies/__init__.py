"""What sweeps and branches share."""
