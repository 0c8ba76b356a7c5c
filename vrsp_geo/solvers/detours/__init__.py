"""Routes off the front: distinct alternatives to the fastest, and slower ones that vary more."""
