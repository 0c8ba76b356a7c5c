"""Learning how times move through the week, from traces or from a survey with timestamps."""
