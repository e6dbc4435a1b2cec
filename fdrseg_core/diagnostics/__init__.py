"""The model check: whether a fit's assumptions hold for its trace."""
