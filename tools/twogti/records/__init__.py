"""Any file or object as records. Cells, headers and the names of fields are settled here."""
