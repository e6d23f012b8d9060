"""Pictures of solutions. Matplotlib is imported only when one is drawn."""
