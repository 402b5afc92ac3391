"""The loop's last stage: from what happened to the data that a rule reads."""
