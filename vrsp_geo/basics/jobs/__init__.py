"""What a long job needs: workers, progress, and room for its data."""
