"""From what the user passes to the records that the core takes."""
