"""What a user's file is understood to be, before any work is done with it."""
