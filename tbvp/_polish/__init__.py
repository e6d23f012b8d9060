"""`polish`: a result refined to any number of digits. Only `entry` loads without mpmath."""
