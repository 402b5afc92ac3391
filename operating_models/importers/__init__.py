"""Operating models from assessments made elsewhere. docs/importing.md is the manual."""
