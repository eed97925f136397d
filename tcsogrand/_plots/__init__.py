"""Error-rate curves and EXIT charts."""
