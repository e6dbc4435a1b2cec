"""Reading recordings, with a module for each family of formats."""
