"""Files in: their contents, identity and reports, uploads and withdrawal."""
