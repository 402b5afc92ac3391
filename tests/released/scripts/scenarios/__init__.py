"""The bundled studies, one script each. All facts about species live here."""
