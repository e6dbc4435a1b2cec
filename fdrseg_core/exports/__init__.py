"""Writing an analysis out: tables, records, figures, reports and scripts."""
