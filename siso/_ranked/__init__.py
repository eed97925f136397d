"""`VectorSOGRAND`: queries in a fixed order of reliability ranks."""
