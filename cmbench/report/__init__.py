"""From result tables to profiles as data, then to figures, tables and one HTML page."""
