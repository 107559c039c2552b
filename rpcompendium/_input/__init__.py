"""From users' tables to checked arrays. `observations.py` lists the steps, in order."""
