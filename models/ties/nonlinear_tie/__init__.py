"""A tie that cracks under a rising load (Vollum, Afshar and Izzuddin 2008)."""
