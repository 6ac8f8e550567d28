"""`make study`: what a fluctuating capacity does to policies, and whether a few patterns predict the rest."""
