"""Where stations should stand."""
