"""The results file: its layout, and writing, reading and exporting it."""
