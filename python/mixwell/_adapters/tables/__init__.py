"""What tables share, be they files or data frames."""
