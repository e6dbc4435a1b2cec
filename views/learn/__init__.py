"""Four lessons on FDR against FWER: each a question, a few controls and a live picture."""
