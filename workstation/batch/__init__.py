"""Jobs on files: import, analyse, validate, learn and study."""
