"""What every layer uses: errors, limits, the disc, and reading and writing files."""
