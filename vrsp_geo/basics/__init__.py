"""What every other folder uses: errors, units, atomic files, display."""
