"""Building an age-structured OM from labelled arrays. docs/structure.md describes them."""
