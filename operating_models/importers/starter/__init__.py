"""The study that goes with imported OMs, for the user to edit."""
