"""The dashboard: shared state, and one viewer for each panel. No statistics happen here."""
