"""Monte Carlo studies, and the population values that they estimate."""
