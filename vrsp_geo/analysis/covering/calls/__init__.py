"""The calls that a coverage counts: where and when they come, and what a log says of them."""
