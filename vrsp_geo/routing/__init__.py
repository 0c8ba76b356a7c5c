"""`Router` and `Route`: places to positions, and a solver's answer to streets."""
