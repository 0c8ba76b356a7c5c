"""Evidence becomes travel times, and times are checked against evidence."""
